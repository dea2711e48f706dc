/* The calls that read, which fail on a disk that gives errors. They are not counted. */
#include <dirent.h>
#include <sys/uio.h>

#include "fault/disk/shim/shim.h"

INTERPOSE(ssize_t, read, (int file, void *to, size_t size))
{
    return shim_fails_reads(file) ? -1 : NEXT(read)(file, to, size);
}

INTERPOSE(ssize_t, pread, (int file, void *to, size_t size, off_t offset))
{
    return shim_fails_reads(file) ? -1 : NEXT(pread)(file, to, size, offset);
}

INTERPOSE(ssize_t, readv, (int file, const struct iovec *parts, int count))
{
    return shim_fails_reads(file) ? -1 : NEXT(readv)(file, parts, count);
}

INTERPOSE(ssize_t, preadv, (int file, const struct iovec *parts, int count, off_t offset))
{
    return shim_fails_reads(file) ? -1 : NEXT(preadv)(file, parts, count, offset);
}

/* What `read` becomes in a fortified build. */
INTERPOSE(ssize_t, __read_chk, (int file, void *to, size_t size, size_t room))
{
    return shim_fails_reads(file) ? -1 : NEXT(__read_chk)(file, to, size, room);
}

INTERPOSE(struct dirent *, readdir, (DIR * stream))
{
    return shim_fails_reads(dirfd(stream)) ? NULL : NEXT(readdir)(stream);
}

ALIAS(pread64, pread);
ALIAS(preadv64, preadv);
ALIAS(readdir64, readdir);
