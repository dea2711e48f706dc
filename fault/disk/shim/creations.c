/* The calls that make a name, and those that open a file, which may make or empty it. */
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "fault/disk/shim/site.h"

struct creation {
    struct site site;
    struct attempt attempt;
};

/* False, with errno, if the disk fails the call. A name that is taken is left to the kernel. */
static bool begin(struct creation *creation, int directory, const char *path)
{
    struct site *site = &creation->site;
    struct sighting present;
    creation->attempt.undo_log = NULL;
    site_open(site, directory, path);
    if (!site->is_ours || sighting_take(site->directory, site->name, &present) || errno != ENOENT)
        return true;
    site_begin(&creation->attempt, CHANGE_CREATE, NULL, site);
    creation->attempt.afterwards[ROLE_SUBJECT] = (struct whereabouts){site->directory, site->name};
    return site_admit(&creation->attempt, site, true);
}

static int end(struct creation *creation, int result)
{
    attempt_end(&creation->attempt, result >= 0);
    site_close(&creation->site);
    return result;
}

/* The body of a function that makes a name by `call`. */
#define CREATE(directory, path, call)                                                              \
    struct creation creation;                                                                      \
    return end(&creation, begin(&creation, directory, path) ? (call) : -1)

INTERPOSE(int, mkdirat, (int directory, const char *path, mode_t mode))
{
    CREATE(directory, path, NEXT(mkdirat)(directory, path, mode));
}

static bool is_loaded;

__attribute__((constructor)) static void note_load(void)
{
    is_loaded = true;
}

/* A sanitizer with a `log_path` calls this before any code that it has instrumented can run. */
__attribute__((no_sanitize("address", "thread"))) int shim_mkdir(const char *path, mode_t mode);

INTERPOSE(int, mkdir, (const char *path, mode_t mode))
{
    return is_loaded ? shim_mkdirat(AT_FDCWD, path, mode) : NEXT(mkdir)(path, mode);
}

INTERPOSE(int, symlinkat, (const char *target, int directory, const char *path))
{
    CREATE(directory, path, NEXT(symlinkat)(target, directory, path));
}

INTERPOSE(int, symlink, (const char *target, const char *path))
{
    return shim_symlinkat(target, AT_FDCWD, path);
}

INTERPOSE(int, mkfifoat, (int directory, const char *path, mode_t mode))
{
    CREATE(directory, path, NEXT(mkfifoat)(directory, path, mode));
}

INTERPOSE(int, linkat, (int from, const char *from_path, int to, const char *to_path, int flags))
{
    struct creation creation;
    if (!begin(&creation, to, to_path))
        return end(&creation, -1);
    /* The file is not new, and what it holds may not have been flushed. */
    int pinned = -1;
    if (creation.attempt.undo_log) {
        if (*from_path)
            pinned = openat(from, from_path,
                            O_PATH | O_CLOEXEC | (flags & AT_SYMLINK_FOLLOW ? 0 : O_NOFOLLOW));
        attempt_look(&creation.attempt, ROLE_SUBJECT, *from_path ? pinned : from, "");
    }
    int result = end(&creation, NEXT(linkat)(from, from_path, to, to_path, flags));
    descriptor_close(&pinned);
    return result;
}

INTERPOSE(int, link, (const char *from, const char *to))
{
    return shim_linkat(AT_FDCWD, from, AT_FDCWD, to, 0);
}

/* The C library opens the file by a way that we do not see. It fills in the name only then. */
INTERPOSE(int, mkostemp, (char *pattern, int flags))
{
    struct creation creation;
    if (!begin(&creation, AT_FDCWD, pattern))
        return end(&creation, -1);
    int file = NEXT(mkostemp)(pattern, flags);
    if (creation.attempt.undo_log && file >= 0) {
        size_t size = strlen(creation.site.name);
        memcpy(creation.site.name, pattern + strlen(pattern) - size, size);
        memcpy(creation.attempt.payload.data + 1, creation.site.name, size);
    }
    return end(&creation, file);
}

INTERPOSE(int, mkstemp, (char *pattern))
{
    return shim_mkostemp(pattern, 0);
}

/* A file with no name needs room, but leaves nothing to undo. */
static int admit_unnamed(int file)
{
    if (shim_area_of(file)) {
        shim_enter();
        if (!shim_admit(true))
            descriptor_close(&file);
        shim_leave();
    }
    return file;
}

/* Emptying is a call of its own, so that what it drops is recorded. */
static int empty(int file)
{
    struct stat status;
    if (file >= 0 && !fstat(file, &status) && S_ISREG(status.st_mode) && status.st_size > 0 &&
        ftruncate(file, 0))
        descriptor_close(&file);
    return file;
}

static bool takes_mode(int flags)
{
    return flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
}

static int open_with_mode(int directory, const char *path, int flags, mode_t mode);

INTERPOSE(int, openat, (int directory, const char *path, int flags, ...))
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = takes_mode(flags) ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return open_with_mode(directory, path, flags, mode);
}

static int create_file(int directory, const char *path, int flags, mode_t mode)
{
    CREATE(directory, path, NEXT(openat)(directory, path, flags, mode));
}

static int open_with_mode(int directory, const char *path, int flags, mode_t mode)
{
    bool empties = flags & O_TRUNC && (flags & O_ACCMODE) != O_RDONLY && shim_is_active();
    if (empties)
        flags &= ~O_TRUNC;
    int file = flags & O_CREAT ? create_file(directory, path, flags, mode)
                               : NEXT(openat)(directory, path, flags, mode);
    return (flags & O_TMPFILE) == O_TMPFILE ? admit_unnamed(file) : empties ? empty(file) : file;
}

INTERPOSE(int, open, (const char *path, int flags, ...))
{
    va_list rest;
    va_start(rest, flags);
    mode_t mode = takes_mode(flags) ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return open_with_mode(AT_FDCWD, path, flags, mode);
}

INTERPOSE(int, creat, (const char *path, mode_t mode))
{
    return open_with_mode(AT_FDCWD, path, O_WRONLY | O_CREAT | O_TRUNC, mode);
}

/* What they become, with no mode, in a fortified build. */
INTERPOSE(int, __open_2, (const char *path, int flags))
{
    return open_with_mode(AT_FDCWD, path, flags, 0);
}

INTERPOSE(int, __openat_2, (int directory, const char *path, int flags))
{
    return open_with_mode(directory, path, flags, 0);
}

ALIAS(mkostemp64, mkostemp);
ALIAS(mkstemp64, mkstemp);
ALIAS(openat64, openat);
ALIAS(open64, open);
ALIAS(creat64, creat);
ALIAS(__open64_2, __open_2);
ALIAS(__openat64_2, __openat_2);
