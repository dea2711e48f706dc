/* The calls that set a mode, an owner or a time. */
#include <fcntl.h>
#include <sys/stat.h>

#include "base/system/file.h"
#include "fault/disk/shim/attempt.h"

struct setting {
    struct attempt attempt;
    int pinned;
};

/* With no path, it is the descriptor's own file. False, with errno, if the disk fails the call. */
static bool begin(struct setting *setting, enum change_kind kind, int file, const char *path,
                  int flags)
{
    *setting = (struct setting){.pinned = -1};
    if (shim_is_active() && path && (*path || !(flags & AT_EMPTY_PATH)))
        file = setting->pinned =
            openat(file, path, O_PATH | O_CLOEXEC | (flags & AT_SYMLINK_NOFOLLOW ? O_NOFOLLOW : 0));
    if (!shim_area_of(file))
        return true;
    attempt_begin(&setting->attempt, kind);
    /* A link cannot be flushed by itself, so its time is held to need no flush. */
    if (S_ISLNK(attempt_look(&setting->attempt, ROLE_SUBJECT, file, "").mode))
        setting->attempt.change.kind = CHANGE_NOTHING;
    return attempt_admit(&setting->attempt, false);
}

static int end(struct setting *setting, int result)
{
    attempt_end(&setting->attempt, result == 0);
    descriptor_close(&setting->pinned);
    return result;
}

/* The body of a function that sets an attribute by `call`. */
#define SET(kind, file, path, flags, call)                                                         \
    struct setting setting;                                                                        \
    return end(&setting, begin(&setting, kind, file, path, flags) ? (call) : -1)

INTERPOSE(int, fchmod, (int file, mode_t mode))
{
    SET(CHANGE_MODE, file, NULL, 0, NEXT(fchmod)(file, mode));
}

INTERPOSE(int, fchmodat, (int directory, const char *path, mode_t mode, int flags))
{
    SET(CHANGE_MODE, directory, path, flags, NEXT(fchmodat)(directory, path, mode, flags));
}

INTERPOSE(int, chmod, (const char *path, mode_t mode))
{
    return shim_fchmodat(AT_FDCWD, path, mode, 0);
}

/* Only the upkeep of a database sets an owner, so a power cut need not take one back. */
INTERPOSE(int, fchown, (int file, uid_t owner, gid_t group))
{
    SET(CHANGE_NOTHING, file, NULL, 0, NEXT(fchown)(file, owner, group));
}

INTERPOSE(int, futimens, (int file, const struct timespec *times))
{
    SET(CHANGE_TIME, file, NULL, 0, NEXT(futimens)(file, times));
}

INTERPOSE(int, utimensat,
          (int directory, const char *path, const struct timespec *times, int flags))
{
    SET(CHANGE_TIME, directory, path, flags, NEXT(utimensat)(directory, path, times, flags));
}
