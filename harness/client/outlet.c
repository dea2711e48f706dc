#include "harness/client/outlet.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"

#define COPY_BYTES (256 * KIB)
#define WAIT_MS 100

static bool fail_with(const struct outlet *outlet, int code, struct error *error)
{
    return errand_fail(outlet->errand, outlet->plan.name, code, error);
}

const char *outlet_temporary_name(struct buffer *to, const char *path, const char *staging)
{
    const char *slash = strrchr(path, '/');
    if (staging)
        buffer_printf(to, "%s/", staging);
    else
        buffer_printf(to, "%.*s", slash ? (int)(slash + 1 - path) : 2, slash ? path : "./");
    buffer_printf(to, ".replibed-%d-%" PRIx64, getpid(), (uint64_t)clock_steady_ns());
    return buffer_text(to);
}

static int open_temporary(struct outlet *outlet)
{
    const char *name =
        outlet_temporary_name(&outlet->temporary, outlet->plan.path, outlet->plan.staging);
    const char *directory = memory_copy(&outlet->errand->arena->allocator, name,
                                        (size_t)(strrchr(name, '/') + 1 - name));
    mode_t mode = outlet->plan.mode == MODE_NONE ? 0666 : 0600;
    outlet->fd = open(directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, mode);
    if (outlet->fd < 0 && errno == EOPNOTSUPP) {
        outlet->fd = open(name, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, mode);
        outlet->is_named = outlet->fd >= 0;
    }
    if (outlet->fd < 0)
        return errno;
    /* Some file systems have no modes. */
    if (outlet->plan.mode != MODE_NONE)
        fchmod(outlet->fd, (mode_t)outlet->plan.mode);
    return 0;
}

/* A pipe with no reader yet would block the open, out of Ctrl-C's reach. */
static bool open_stream(struct outlet *outlet, bool is_pipe, struct error *error)
{
    bool unused;
    outlet->is_stream = true;
    do {
        outlet->fd = outlet->plan.path
                         ? open(outlet->plan.path, O_WRONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)
                         : fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
        if (outlet->fd >= 0 || errno != ENXIO || !is_pipe)
            return outlet->fd >= 0 || fail_with(outlet, errno, error);
    } while (errand_wait(outlet->errand, -1, 0, WAIT_MS, &unused, error));
    return false;
}

bool outlet_open(struct outlet *outlet, struct errand *errand, struct outlet_plan plan,
                 struct error *error)
{
    *outlet = (struct outlet){.errand = errand, .plan = plan, .fd = -1};
    if (!plan.path)
        return open_stream(outlet, false, error);
    struct stat old = {0};
    if ((plan.follows_link ? stat : lstat)(plan.path, &old) != 0 && errno != ENOENT)
        return fail_with(outlet, errno, error);
    if (S_ISDIR(old.st_mode))
        return fail_with(outlet, EISDIR, error);
    if (plan.follows_link && old.st_mode && !S_ISREG(old.st_mode))
        return open_stream(outlet, S_ISFIFO(old.st_mode), error);
    if (plan.follows_link && (outlet->resolved = realpath(plan.path, NULL)))
        outlet->plan.path = outlet->resolved;
    if (plan.mode == MODE_NONE && S_ISREG(old.st_mode))
        outlet->plan.mode = (int)(old.st_mode & 0777);
    int code = open_temporary(outlet);
    return !code || fail_with(outlet, code, error);
}

void outlet_close(struct outlet *outlet)
{
    descriptor_close(&outlet->fd);
    if (outlet->is_named)
        unlink(buffer_text(&outlet->temporary));
    buffer_free(&outlet->temporary);
    free(outlet->resolved);
}

void outlet_reserve(struct outlet *outlet, uint64_t size)
{
    /* If it fails, the writes will say why, or else do without. */
    if (!outlet->is_stream && size > COPY_BYTES && size <= INT64_MAX)
        (void)fallocate(outlet->fd, FALLOC_FL_KEEP_SIZE, 0, (off_t)size);
}

bool outlet_write(struct outlet *outlet, struct bytes data, struct error *error)
{
    for (size_t done = 0; done < data.size;) {
        bool is_ready = true;
        if (!(outlet->is_stream
                  ? errand_wait(outlet->errand, outlet->fd, POLLOUT, WAIT_MS, &is_ready, error)
                  : errand_go_on(outlet->errand, error)))
            return false;
        ssize_t count = is_ready ? write(outlet->fd, data.data + done, data.size - done) : 0;
        if (count < 0 && errno != EINTR && errno != EAGAIN) {
            outlet->has_lost_reader = errno == EPIPE;
            return fail_with(outlet, errno, error);
        }
        done += (size_t)MAX(count, 0);
    }
    outlet->errand->done_bytes += data.size;
    return true;
}

bool outlet_write_all(struct outlet *outlet, struct intake *intake, struct error *error)
{
    uint8_t *block = memory_resize(NULL, NULL, COPY_BYTES);
    bool copied = true;
    while (copied && !intake->has_ended) {
        size_t size = 0;
        copied = intake_read(intake, block, COPY_BYTES, &size, error) &&
                 outlet_write(outlet, bytes_of(block, size), error);
    }
    memory_free(NULL, block);
    return copied;
}

static int put_in_place(struct outlet *outlet)
{
    const char *temporary = buffer_text(&outlet->temporary);
    if ((outlet->plan.staging && fsync(outlet->fd) != 0) ||
        (!outlet->is_named && linkat(AT_FDCWD, descriptor_link(outlet->fd).path, AT_FDCWD,
                                     temporary, AT_SYMLINK_FOLLOW) != 0))
        return errno;
    outlet->is_named = true;
    int closed = close(outlet->fd); /* a network file system may report a full disk only now */
    outlet->fd = -1;
    if (closed != 0 || rename(temporary, outlet->plan.path) != 0)
        return errno;
    outlet->is_named = false;
    return 0;
}

bool outlet_commit(struct outlet *outlet, struct error *error)
{
    if (outlet->is_stream)
        return true;
    int code = put_in_place(outlet);
    if (code)
        return fail_with(outlet, code, error);
    return !outlet->plan.staging || file_sync_parent(outlet->plan.path, error);
}
