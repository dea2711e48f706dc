/* The calls that take a name away: removals and renames. What loses its last name is kept aside
 * until that is durable, so that a power cut can bring back the same inode. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "fault/disk/shim/site.h"

static void count_name(void *count, const char *name)
{
    (void)name;
    ++*(size_t *)count;
}

static bool is_empty(int parent, const char *name)
{
    size_t count = 0;
    int directory = openat(parent, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    bool is_listed = directory >= 0 && !descriptor_list(directory, count_name, &count);
    descriptor_close(&directory);
    return is_listed && count == 0;
}

/* A directory takes no second link, so it is moved aside in place of being removed. That needs
 * more rights to it than removing does. */
static bool move_aside(struct attempt *attempt, const struct site *site, const char *kept,
                       mode_t mode)
{
    int disk = attempt->undo_log->directory;
    bool is_unlocked = (mode & S_IRWXU) != S_IRWXU &&
                       !fchmodat(site->directory, site->name, (mode & ALLPERMS) | S_IRWXU, 0);
    bool is_moved = is_empty(site->directory, site->name) &&
                    !renameat2(site->directory, site->name, disk, kept, RENAME_NOREPLACE);
    /* Its user may have put something in it just then. */
    if (is_moved && !is_empty(disk, kept))
        is_moved = renameat2(disk, kept, site->directory, site->name, RENAME_NOREPLACE) != 0;
    if (is_unlocked)
        fchmodat(is_moved ? disk : site->directory, is_moved ? kept : site->name, mode & ALLPERMS,
                 0);
    return is_moved;
}

/* If it cannot be kept, a power cut that wants it back will say so. */
static void link_aside(struct attempt *attempt, const struct site *site, const char *kept)
{
    linkat(site->directory, site->name, attempt->undo_log->directory, kept, 0);
}

/* After a call that failed, keeping the file has changed no more than how it looks. */
static void end_displacement(struct attempt *attempt, const char *kept, int result)
{
    int code = errno;
    if (result == 0) {
        attempt->afterwards[ROLE_DISPLACED] =
            (struct whereabouts){attempt->undo_log->directory, kept};
    } else {
        unlinkat(attempt->undo_log->directory, kept, 0);
        attempt->change.kind = CHANGE_NOTHING;
    }
    errno = code;
    attempt_end(attempt, true);
}

static int remove_site(const struct site *site, int flags)
{
    struct attempt attempt;
    site_begin(&attempt, CHANGE_REMOVE, NULL, site);
    struct kept_path kept = change_kept_path(attempt.change.number);
    mode_t mode = attempt_look(&attempt, ROLE_DISPLACED, site->directory, site->name).mode;
    if (mode && !site_admit(&attempt, site, false))
        return -1;
    if (mode && !S_ISDIR(mode) && !site->is_lock)
        link_aside(&attempt, site, kept.text);
    bool is_moved =
        S_ISDIR(mode) && flags & AT_REMOVEDIR && move_aside(&attempt, site, kept.text, mode);
    int result = is_moved ? 0 : unlinkat(site->directory, site->name, flags);
    if (mode)
        end_displacement(&attempt, kept.text, result);
    else
        attempt_end(&attempt, false);
    return result;
}

INTERPOSE(int, unlinkat, (int directory, const char *path, int flags))
{
    struct site site;
    site_open(&site, directory, path);
    int result = site.is_ours ? remove_site(&site, flags) : NEXT(unlinkat)(directory, path, flags);
    site_close(&site);
    return result;
}

INTERPOSE(int, unlink, (const char *path))
{
    return shim_unlinkat(AT_FDCWD, path, 0);
}

INTERPOSE(int, rmdir, (const char *path))
{
    return shim_unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}

INTERPOSE(int, remove, (const char *path))
{
    return shim_unlink(path) == 0 ? 0 : errno == EISDIR ? shim_rmdir(path) : -1;
}

/* Renames over what is there, which it keeps. */
static int replace(struct attempt *attempt, const struct site *from, const struct site *to,
                   const char *kept)
{
    mode_t mode = attempt->change.after[ROLE_DISPLACED].mode;
    bool is_moved = S_ISDIR(mode) && S_ISDIR(attempt->change.before.mode) &&
                    move_aside(attempt, to, kept, mode);
    if (!S_ISDIR(mode))
        link_aside(attempt, to, kept);
    int result = renameat2(from->directory, from->name, to->directory, to->name, 0);
    int code = errno;
    if (result != 0 && is_moved)
        renameat2(attempt->undo_log->directory, kept, to->directory, to->name, RENAME_NOREPLACE);
    errno = code;
    return result;
}

static int rename_sites(const struct site *from, const struct site *to, unsigned flags)
{
    struct attempt attempt;
    site_begin(&attempt, flags & RENAME_EXCHANGE ? CHANGE_EXCHANGE : CHANGE_RENAME, from, to);
    struct kept_path kept = change_kept_path(attempt.change.number);
    struct file_id subject = attempt_look(&attempt, ROLE_SUBJECT, from->directory, from->name).id;
    struct file_id displaced = attempt_look(&attempt, ROLE_DISPLACED, to->directory, to->name).id;
    bool is_futile = !subject.inode || file_ids_equal(subject, displaced) ||
                     flags & (displaced.inode ? RENAME_NOREPLACE : RENAME_EXCHANGE);
    if (!is_futile && !site_admit(&attempt, to, false))
        return -1;
    bool replaces = !is_futile && displaced.inode && !flags;
    int result = replaces ? replace(&attempt, from, to, kept.text)
                          : renameat2(from->directory, from->name, to->directory, to->name, flags);
    if (result == 0) {
        attempt.afterwards[ROLE_SUBJECT] = (struct whereabouts){to->directory, to->name};
        if (displaced.inode)
            attempt.afterwards[ROLE_DISPLACED] = (struct whereabouts){from->directory, from->name};
    }
    if (replaces)
        end_displacement(&attempt, kept.text, result);
    else
        attempt_end(&attempt, result == 0 && !is_futile);
    return result;
}

/* A move onto the disk or off it is recorded too, though no power cut finds its other end. */
INTERPOSE(int, renameat2,
          (int from_directory, const char *from_path, int to_directory, const char *to_path,
           unsigned flags))
{
    struct site from, to;
    site_open(&from, from_directory, from_path);
    site_open(&to, to_directory, to_path);
    int result = (from.is_ours || to.is_ours) && *from.name && *to.name
                     ? rename_sites(&from, &to, flags)
                     : NEXT(renameat2)(from_directory, from_path, to_directory, to_path, flags);
    site_close(&from);
    site_close(&to);
    return result;
}

INTERPOSE(int, renameat, (int from_directory, const char *from, int to_directory, const char *to))
{
    return shim_renameat2(from_directory, from, to_directory, to, 0);
}

INTERPOSE(int, rename, (const char *from, const char *to))
{
    return shim_renameat2(AT_FDCWD, from, AT_FDCWD, to, 0);
}
