#include "base/system/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/text.h"

/* A walk holds one descriptor for each tree and climbs back through "..", so that depth costs
 * neither descriptors nor path length. For that, fts and nftw change the whole process's directory.
 */
struct walk {
    int source, target;
    struct buffer path; /* for messages; after a failure, where it happened */
};

typedef int visit_function(struct walk *walk, const char *name);

static int step(int *directory, const char *name)
{
    int next = openat(*directory, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (next < 0)
        return errno;
    descriptor_close(directory);
    *directory = next;
    return 0;
}

static void collect_name(void *names, const char *name)
{
    buffer_append(names, name, strlen(name) + 1);
}

static int visit_children(struct walk *walk, visit_function *visit)
{
    struct buffer names = {0};
    int code = descriptor_list(walk->source, collect_name, &names);
    size_t path_size = walk->path.size;
    for (size_t at = 0; !code && at < names.size;) {
        const char *name = (const char *)names.data + at;
        at += strlen(name) + 1;
        buffer_append_text(&walk->path, "/");
        text_escape(&walk->path, bytes_of_text(name));
        code = visit(walk, name);
        if (!code)
            walk->path.size = path_size;
    }
    buffer_free(&names);
    return code;
}

/* Runs `visit` on the children of `name`, and comes back even if that fails. */
static int descend(struct walk *walk, const char *name, visit_function *visit)
{
    bool top = walk->source == AT_FDCWD;
    int code = step(&walk->source, name);
    if (code)
        return code;
    code = visit_children(walk, visit);
    if (top) {
        descriptor_close(&walk->source);
        walk->source = AT_FDCWD;
        return code;
    }
    int back = step(&walk->source, "..");
    return code ? code : back;
}

/* A bind mount may be of the same file system, so its device does not show it. */
static bool is_mount_point(const struct walk *walk, const char *name)
{
    struct statx status;
    return statx(walk->source, name, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT, 0, &status) == 0 &&
           status.stx_attributes & STATX_ATTR_MOUNT_ROOT;
}

static int remove_entry(struct walk *walk, const char *name)
{
    struct stat status;
    if (fstatat(walk->source, name, &status, AT_SYMLINK_NOFOLLOW))
        return errno == ENOENT ? 0 : errno;
    if (!S_ISDIR(status.st_mode))
        return unlinkat(walk->source, name, 0) ? errno : 0;
    if (is_mount_point(walk, name))
        return EBUSY;
    if ((status.st_mode & S_IRWXU) != S_IRWXU)
        fchmodat(walk->source, name, S_IRWXU, 0);
    int code = descend(walk, name, remove_entry);
    if (!code && unlinkat(walk->source, name, AT_REMOVEDIR))
        code = errno;
    return code;
}

static int copy_file(const struct walk *walk, const char *name, const char *new_name)
{
    int from = openat(walk->source, name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (from < 0)
        return errno;
    int to = openat(walk->target, new_name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    ssize_t count = to < 0 ? -1 : 1;
    while (count > 0 || (count < 0 && errno == EINTR))
        count = sendfile(to, from, NULL, 64 * MIB);
    descriptor_close(&from);
    descriptor_close(&to);
    return count < 0 ? errno : 0;
}

static int copy_link(const struct walk *walk, const char *name, const char *new_name)
{
    char target[PATH_MAX + 1];
    ssize_t size = readlinkat(walk->source, name, target, PATH_MAX);
    if (size < 0)
        return errno;
    target[size] = '\0';
    return symlinkat(target, walk->target, new_name) ? errno : 0;
}

static visit_function copy_child;

static int copy_directory(struct walk *walk, const char *name, const char *new_name)
{
    bool top = walk->target == AT_FDCWD;
    int code = mkdirat(walk->target, new_name, 0700) ? errno : step(&walk->target, new_name);
    if (!code)
        code = descend(walk, name, copy_child);
    if (!top)
        return code ? code : step(&walk->target, "..");
    descriptor_close(&walk->target);
    walk->target = AT_FDCWD;
    return code;
}

static int copy_entry(struct walk *walk, const char *name, const char *new_name)
{
    struct stat status;
    if (fstatat(walk->source, name, &status, AT_SYMLINK_NOFOLLOW))
        return errno;
    mode_t mode = status.st_mode & ALLPERMS, type = status.st_mode & S_IFMT;
    mode_t needed = type == S_IFDIR ? S_IRUSR | S_IXUSR : type == S_IFREG ? S_IRUSR : 0;
    bool unlocked = (mode & needed) != needed && !fchmodat(walk->source, name, mode | needed, 0);

    int code;
    if (type == S_IFDIR)
        code = copy_directory(walk, name, new_name);
    else if (type == S_IFREG)
        code = copy_file(walk, name, new_name);
    else if (type == S_IFLNK)
        code = copy_link(walk, name, new_name);
    else if (type == S_IFIFO)
        code = mkfifoat(walk->target, new_name, 0600) ? errno : 0;
    else
        return 0;

    if (unlocked && fchmodat(walk->source, name, mode, 0) && !code)
        code = errno;
    const struct timespec times[] = {status.st_atim, status.st_mtim};
    if (!code && ((type != S_IFLNK && fchmodat(walk->target, new_name, mode, 0)) ||
                  utimensat(walk->target, new_name, times, AT_SYMLINK_NOFOLLOW)))
        code = errno;
    return code;
}

static int copy_child(struct walk *walk, const char *name)
{
    return copy_entry(walk, name, name);
}

bool tree_remove(const char *path, struct error *error)
{
    struct walk walk = {.source = AT_FDCWD};
    int code = remove_entry(&walk, path);
    if (code == EBUSY)
        error_set(error, "remove %s%s: something is mounted there, and was left alone", path,
                  buffer_text(&walk.path));
    else if (code)
        error_errno(error, code, "remove %s%s", path, buffer_text(&walk.path));
    buffer_free(&walk.path);
    return !code;
}

bool tree_copy(const char *from, const char *to, struct error *error)
{
    struct walk walk = {.source = AT_FDCWD, .target = AT_FDCWD};
    int code = copy_entry(&walk, from, to);
    if (code)
        error_errno(error, code, "copy %s%s to %s", from, buffer_text(&walk.path), to);
    buffer_free(&walk.path);
    return !code;
}
