#include "harness/client/intake.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"

#define MOMENT_NS (50 * MILLISECOND)

bool intake_open(struct intake *intake, struct errand *errand, const char *path, const char *name,
                 struct error *error)
{
    /* A pipe with no writer yet would block the open, out of Ctrl-C's reach. */
    int fd = path ? open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK)
                  : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    *intake = (struct intake){.errand = errand, .name = name, .fd = fd};
    int code = fd < 0 || fstat(fd, &intake->status) != 0 ? errno
               : S_ISDIR(intake->status.st_mode)         ? EISDIR
                                                         : 0;
    if (!code)
        return true;
    intake_close(intake);
    return errand_fail(errand, name, code, error);
}

void intake_close(struct intake *intake)
{
    descriptor_close(&intake->fd);
}

/* What was read may be a mixture that the file never held. */
static bool is_unchanged(const struct intake *intake, struct error *error)
{
    struct stat now;
    if (fstat(intake->fd, &now) != 0)
        return errand_fail(intake->errand, intake->name, errno, error);
    return (now.st_size == intake->status.st_size &&
            clock_from_timespec(now.st_mtim) == clock_from_timespec(intake->status.st_mtim)) ||
           error_set(error, "%s changed while it was being read",
                     errand_shown(intake->errand, intake->name));
}

bool intake_read(struct intake *intake, uint8_t *to, size_t room, size_t *size, struct error *error)
{
    bool is_file = S_ISREG(intake->status.st_mode), is_ready = true;
    int64_t deadline_ns = clock_steady_ns() + MOMENT_NS;
    while (*size < room && !intake->has_ended && clock_steady_ns() < deadline_ns) {
        if (!(is_file ? errand_go_on(intake->errand, error)
                      : errand_wait(intake->errand, intake->fd, POLLIN,
                                    (int)(MOMENT_NS / MILLISECOND), &is_ready, error)))
            return false;
        if (!is_ready)
            break;
        ssize_t count = read(intake->fd, to + *size, room - *size);
        if (count < 0 && errno != EINTR && errno != EAGAIN)
            return errand_fail(intake->errand, intake->name, errno, error);
        *size += (size_t)MAX(count, 0);
        intake->has_ended = count == 0;
    }
    /* Ctrl-C also ends the program that feeds a pipe, and that is no true end of the input. */
    return !intake->has_ended ||
           (errand_go_on(intake->errand, error) && (!is_file || is_unchanged(intake, error)));
}
