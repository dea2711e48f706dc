/* The calls that change what a file holds. */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/system/file.h"
#include "fault/disk/shim/attempt.h"

/* The offset of a call that goes by the descriptor's own. */
#define AT_POSITION ((off_t)-1)
#define MOST_SAVED_BYTES (1024 * MIB)

/* The descriptor may be for writing only. */
static int save_old_content(struct attempt *attempt, int file)
{
    const struct change *change = &attempt->change;
    if (change->offset >= change->before.size)
        return 0;
    size_t size = MIN(change->size, change->before.size - change->offset);
    if (size > MOST_SAVED_BYTES)
        return EFBIG;
    uint8_t *old = buffer_extend(&attempt->payload, size);
    if (pread(file, old, size, (off_t)change->offset) == (ssize_t)size)
        return 0;
    int readable = open(descriptor_link(file).path, O_RDONLY | O_CLOEXEC);
    int code = readable < 0 || pread(readable, old, size, (off_t)change->offset) < 0 ? errno : 0;
    descriptor_close(&readable);
    return code;
}

static bool begin_on_file(struct attempt *attempt, enum change_kind kind, int file)
{
    attempt->undo_log = NULL;
    if (!shim_area_of(file))
        return false;
    attempt_begin(attempt, kind);
    if (!S_ISREG(attempt_look(attempt, ROLE_SUBJECT, file, "").mode))
        attempt_end(attempt, false);
    return attempt->undo_log != NULL;
}

/* `flags` are those of pwritev2. False, with errno, if the disk fails the write. */
static bool begin_write(struct attempt *attempt, int file, off_t offset, size_t size, int flags)
{
    if (!begin_on_file(attempt, CHANGE_WRITE, file))
        return true;
    struct change *change = &attempt->change;
    int status = fcntl(file, F_GETFL);
    change->size = size;
    change->offset = status & O_APPEND || flags & RWF_APPEND ? change->before.size
                     : offset == AT_POSITION                 ? (uint64_t)lseek(file, 0, SEEK_CUR)
                                                             : (uint64_t)offset;
    if (!attempt_admit(attempt, change->offset + size > change->before.size))
        return false;
    if (!(status & O_DSYNC || flags & (RWF_DSYNC | RWF_SYNC)))
        shim_note_failure(save_old_content(attempt, file));
    else if (backlog_find(&attempt->undo_log->backlog, change->before.id))
        change->kind = CHANGE_SYNCED_WRITE;
    else
        attempt_end(attempt, false); /* there is nothing earlier to shield it from */
    return true;
}

static ssize_t end_write(struct attempt *attempt, ssize_t written)
{
    attempt->change.size = (uint64_t)written;
    attempt_end(attempt, written > 0);
    return written;
}

static size_t total_size(const struct iovec *parts, int count)
{
    size_t size = 0;
    for (int i = 0; i < count; i++)
        size += parts[i].iov_len;
    return size;
}

/* The body of a function that writes by `call`. */
#define WRITE(file, offset, size, flags, call)                                                     \
    struct attempt attempt;                                                                        \
    return begin_write(&attempt, file, offset, size, flags) ? end_write(&attempt, call) : -1

INTERPOSE(ssize_t, write, (int file, const void *data, size_t size))
{
    WRITE(file, AT_POSITION, size, 0, NEXT(write)(file, data, size));
}

INTERPOSE(ssize_t, pwrite, (int file, const void *data, size_t size, off_t offset))
{
    WRITE(file, offset, size, 0, NEXT(pwrite)(file, data, size, offset));
}

INTERPOSE(ssize_t, writev, (int file, const struct iovec *parts, int count))
{
    WRITE(file, AT_POSITION, total_size(parts, count), 0, NEXT(writev)(file, parts, count));
}

INTERPOSE(ssize_t, pwritev, (int file, const struct iovec *parts, int count, off_t offset))
{
    WRITE(file, offset, total_size(parts, count), 0, NEXT(pwritev)(file, parts, count, offset));
}

INTERPOSE(ssize_t, pwritev2,
          (int file, const struct iovec *parts, int count, off_t offset, int flags))
{
    WRITE(file, offset, total_size(parts, count), flags,
          NEXT(pwritev2)(file, parts, count, offset, flags));
}

INTERPOSE(ssize_t, copy_file_range,
          (int from, off_t *from_offset, int to, off_t *to_offset, size_t size, unsigned flags))
{
    if (shim_fails_reads(from))
        return -1;
    WRITE(to, to_offset ? *to_offset : AT_POSITION, size, 0,
          NEXT(copy_file_range)(from, from_offset, to, to_offset, size, flags));
}

INTERPOSE(ssize_t, sendfile, (int to, int from, off_t *from_offset, size_t size))
{
    if (shim_fails_reads(from))
        return -1;
    WRITE(to, AT_POSITION, size, 0, NEXT(sendfile)(to, from, from_offset, size));
}

INTERPOSE(int, ftruncate, (int file, off_t size))
{
    struct attempt attempt;
    if (begin_on_file(&attempt, CHANGE_RESIZE, file)) {
        struct change *change = &attempt.change;
        change->offset = (uint64_t)size;
        change->size = change->before.size - MIN(change->offset, change->before.size);
        if (!attempt_admit(&attempt, false))
            return -1;
        shim_note_failure(save_old_content(&attempt, file));
    }
    int result = NEXT(ftruncate)(file, size);
    attempt_end(&attempt, result == 0);
    return result;
}

INTERPOSE(int, truncate, (const char *path, off_t size))
{
    int file = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    int result = file < 0 ? -1 : shim_ftruncate(file, size);
    descriptor_close(&file);
    return result;
}

/* To a power cut this is a write: of zeros, or else of nothing but the size. */
static bool begin_allocation(struct attempt *attempt, int file, int mode, off_t offset, off_t size)
{
    if (!begin_on_file(attempt, CHANGE_WRITE, file))
        return true;
    bool frees = mode & FALLOC_FL_PUNCH_HOLE;
    if (!attempt_admit(attempt, !frees && (uint64_t)(offset + size) > attempt->change.before.size))
        return false;
    if (mode & (FALLOC_FL_COLLAPSE_RANGE | FALLOC_FL_INSERT_RANGE))
        shim_note_failure(EOPNOTSUPP);
    if (frees || mode & FALLOC_FL_ZERO_RANGE) {
        attempt->change.offset = (uint64_t)offset;
        attempt->change.size = (uint64_t)size;
        shim_note_failure(save_old_content(attempt, file));
    }
    return true;
}

INTERPOSE(int, fallocate, (int file, int mode, off_t offset, off_t size))
{
    struct attempt attempt;
    if (!begin_allocation(&attempt, file, mode, offset, size))
        return -1;
    int result = NEXT(fallocate)(file, mode, offset, size);
    attempt_end(&attempt, result == 0);
    return result;
}

INTERPOSE(int, posix_fallocate, (int file, off_t offset, off_t size))
{
    struct attempt attempt;
    if (!begin_allocation(&attempt, file, 0, offset, size))
        return errno;
    int code = NEXT(posix_fallocate)(file, offset, size);
    attempt_end(&attempt, code == 0);
    return code;
}

/* Stores to memory cannot be followed, so a power cut must refuse rather than spare them. */
INTERPOSE(void *, mmap, (void *at, size_t size, int protection, int flags, int file, off_t offset))
{
    if (protection & PROT_WRITE && flags & MAP_SHARED && shim_area_of(file))
        shim_note_failure(EOPNOTSUPP);
    return NEXT(mmap)(at, size, protection, flags, file, offset);
}

ALIAS(pwrite64, pwrite);
ALIAS(pwritev64, pwritev);
ALIAS(pwritev64v2, pwritev2);
ALIAS(sendfile64, sendfile);
ALIAS(ftruncate64, ftruncate);
ALIAS(truncate64, truncate);
ALIAS(fallocate64, fallocate);
ALIAS(posix_fallocate64, posix_fallocate);
ALIAS(mmap64, mmap);
