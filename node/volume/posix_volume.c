#include "node/volume/posix_volume.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"

struct posix_volume {
    struct volume volume;
    char *roots[VOLUME_AREA_COUNT];
    long switches_at_pin;
};

/* A path, resolved up to its last part. */
struct located {
    int directory;
    const char *name;
};

static struct posix_volume *posix_of(struct volume *volume)
{
    return CONTAINER_OF(volume, struct posix_volume, volume);
}

/* Walks one part at a time, so that no link is followed and a path may have any length. */
static int locate(struct volume *self, struct volume_path at, struct located *place)
{
    const char *root = posix_of(self)->roots[at.area];
    *place = (struct located){-1, *at.path ? at.path : "."};
    if (!root)
        return ENOENT;
    place->directory = open(root, O_PATH | O_DIRECTORY | O_CLOEXEC);
    for (const char *slash; place->directory >= 0 && (slash = strchr(place->name, '/'));) {
        /* One byte more than a name may have, so that the system refuses a longer one. */
        char part[NAME_MAX + 2];
        snprintf(part, sizeof part, "%.*s", (int)(slash - place->name), place->name);
        int child = openat(place->directory, part, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
        descriptor_close(&place->directory);
        *place = (struct located){child, slash + 1};
    }
    return place->directory < 0 ? errno : 0;
}

static int locate_new(struct volume *self, struct volume_path at, struct located *place)
{
    const char *root = posix_of(self)->roots[at.area];
    if (at.area == VOLUME_OUTSIDE && root)
        mkdir(root, 0755); /* if this fails, so will what follows */
    return locate(self, at, place);
}

/* Lets go of the place, and turns a system call's result into an errno value. */
static int finish(struct located *place, ssize_t result)
{
    int code = result < 0 ? errno : 0;
    descriptor_close(&place->directory);
    return code;
}

static int open_path(struct volume *self, struct volume_path at, int flags, int *descriptor)
{
    struct located place;
    int code = locate(self, at, &place);
    *descriptor = -1;
    if (code)
        return code;
    *descriptor = openat(place.directory, place.name, flags | O_NOFOLLOW | O_CLOEXEC, 0644);
    return finish(&place, *descriptor);
}

static struct file_stat convert(const struct stat *raw)
{
    enum file_type type = S_ISREG(raw->st_mode)   ? FILE_REGULAR
                          : S_ISDIR(raw->st_mode) ? FILE_DIRECTORY
                          : S_ISLNK(raw->st_mode) ? FILE_LINK
                                                  : FILE_SPECIAL;
    return (struct file_stat){
        .inode = raw->st_ino,
        .size = type == FILE_DIRECTORY ? 0 : (uint64_t)raw->st_size,
        .mtime_ns = clock_from_timespec(raw->st_mtim),
        .ctime_ns = clock_from_timespec(raw->st_ctim),
        .mode = raw->st_mode & 0777,
        .type = (uint8_t)type,
    };
}

static int64_t posix_now_ns(struct volume *self)
{
    (void)self;
    return clock_wall_ns();
}

static int posix_stat(struct volume *self, struct volume_path at, struct file_stat *stat)
{
    struct located place;
    struct stat raw = {0};
    int code = locate(self, at, &place);
    if (!code)
        code = finish(&place, fstatat(place.directory, place.name, &raw, AT_SYMLINK_NOFOLLOW));
    *stat = convert(&raw);
    return code;
}

static int posix_list(struct volume *self, struct volume_path at,
                      void (*each)(void *context, const char *name), void *context)
{
    int directory;
    int code = open_path(self, at, O_PATH | O_DIRECTORY, &directory);
    if (!code)
        code = descriptor_list(directory, each, context);
    descriptor_close(&directory);
    return code;
}

static int posix_read_link(struct volume *self, struct volume_path at, struct buffer *target)
{
    struct located place;
    int code = locate(self, at, &place);
    if (code)
        return code;
    char text[PATH_MAX];
    ssize_t size = readlinkat(place.directory, place.name, text, sizeof text);
    code = finish(&place, size);
    if (!code)
        buffer_append(target, text, (size_t)size);
    return code;
}

static int posix_open(struct volume *self, struct volume_path at, enum volume_access access,
                      int *handle)
{
    static const int flags[] = {
        [VOLUME_READ] = O_RDONLY,
        [VOLUME_UPDATE] = O_RDWR,
        [VOLUME_CREATE] = O_RDWR | O_CREAT | O_EXCL,
    };
    struct file_stat stat;
    if (access != VOLUME_CREATE && posix_stat(self, at, &stat) == 0 && stat.type == FILE_SPECIAL)
        return EINVAL;
    /* No O_NONBLOCK: a node may hold a lease for an instant, and a user's open waits for that. */
    int code = open_path(self, at, flags[access], handle);
    if (code)
        return code;
    struct stat raw;
    if (fstat(*handle, &raw) != 0)
        code = errno;
    else if (S_ISDIR(raw.st_mode))
        code = EISDIR;
    else if (raw.st_nlink == 0) /* replaced while the open was under way */
        code = ENOENT;
    if (code)
        descriptor_close(handle);
    return code;
}

static int posix_read(struct volume *self, int handle, uint64_t offset, uint8_t *to, size_t *size)
{
    (void)self;
    return lseek(handle, (off_t)offset, SEEK_SET) < 0 ? errno : descriptor_read(handle, to, size);
}

static int posix_write(struct volume *self, int handle, uint64_t offset, struct bytes data)
{
    (void)self;
    return lseek(handle, (off_t)offset, SEEK_SET) < 0 ? errno : descriptor_write(handle, data);
}

static int posix_truncate(struct volume *self, int handle)
{
    (void)self;
    return ftruncate(handle, 0) == 0 ? 0 : errno;
}

static int posix_stat_open(struct volume *self, int handle, struct file_stat *stat)
{
    (void)self;
    struct stat raw;
    if (fstat(handle, &raw) != 0)
        return errno;
    *stat = convert(&raw);
    return 0;
}

static void posix_close(struct volume *self, int handle)
{
    (void)self;
    close(handle);
}

static int posix_make_directory(struct volume *self, struct volume_path at)
{
    struct located place;
    int code = locate_new(self, at, &place);
    return code ? code : finish(&place, mkdirat(place.directory, place.name, 0755));
}

static int posix_make_link(struct volume *self, struct volume_path at, const char *target)
{
    struct located place;
    int code = locate(self, at, &place);
    return code ? code : finish(&place, symlinkat(target, place.directory, place.name));
}

static int posix_set_mode(struct volume *self, struct volume_path at, uint16_t mode)
{
    struct located place;
    int code = locate(self, at, &place);
    if (!code)
        code = finish(&place, fchmodat(place.directory, place.name, mode, AT_SYMLINK_NOFOLLOW));
    return code == EOPNOTSUPP ? ELOOP : code;
}

static int posix_rename(struct volume *self, struct volume_path from, struct volume_path to,
                        bool replace)
{
    struct located source;
    struct located target;
    int code = locate(self, from, &source);
    if (!code)
        code = locate_new(self, to, &target);
    if (!code)
        code = finish(&target, renameat2(source.directory, source.name, target.directory,
                                         target.name, replace ? 0 : RENAME_NOREPLACE));
    descriptor_close(&source.directory);
    return code;
}

static int posix_remove(struct volume *self, struct volume_path at, enum file_type type)
{
    struct located place;
    int code = locate(self, at, &place);
    int flags = type == FILE_DIRECTORY ? AT_REMOVEDIR : 0;
    return code ? code : finish(&place, unlinkat(place.directory, place.name, flags));
}

static long context_switches(void)
{
    struct rusage usage = {0};
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw + usage.ru_nivcsw;
}

static int posix_pin(struct volume *self, struct volume_path at)
{
    int pin;
    posix_of(self)->switches_at_pin = context_switches();
    open_path(self, at, O_PATH, &pin);
    return pin;
}

/* A link count of zero does not say who removed a file, but the kernel remembers its last name. A
 * node that swapped it away first has removed it under another. */
static bool was_removed_as(int pin, const char *name)
{
    char last[PATH_MAX];
    char expected[NAME_MAX + sizeof " (deleted)"];
    ssize_t size = readlink(descriptor_link(pin).path, last, sizeof last - 1);
    if (size < 0)
        return false;
    last[size] = '\0';
    snprintf(expected, sizeof expected, "%s (deleted)", name);
    return strcmp(path_name(last), expected) == 0;
}

static bool posix_unpin(struct volume *self, int pin, struct volume_path at,
                        const struct volume_path *now_at)
{
    struct stat pinned;
    struct file_stat found;
    bool sure = pin >= 0 && fstat(pin, &pinned) == 0;
    if (sure && now_at)
        sure = posix_stat(self, *now_at, &found) == 0 && found.inode == pinned.st_ino;
    else if (sure) /* while we were off the processor, a node could remove it and install another */
        sure = context_switches() == posix_of(self)->switches_at_pin && pinned.st_nlink == 0 &&
               was_removed_as(pin, path_name(at.path));
    descriptor_close(&pin);
    return sure;
}

struct volume *posix_volume_new(const char *folder, const char *conflicts, const char *outside)
{
    struct posix_volume *posix = NEW(NULL, struct posix_volume);
    const char *roots[VOLUME_AREA_COUNT] = {folder, conflicts, outside};
    for (size_t i = 0; i < VOLUME_AREA_COUNT; i++)
        posix->roots[i] = roots[i] ? memory_copy_text(NULL, roots[i]) : NULL;
    posix->volume = (struct volume){
        .now_ns = posix_now_ns,
        .stat = posix_stat,
        .list = posix_list,
        .read_link = posix_read_link,
        .open = posix_open,
        .read = posix_read,
        .write = posix_write,
        .truncate = posix_truncate,
        .stat_open = posix_stat_open,
        .close = posix_close,
        .make_directory = posix_make_directory,
        .make_link = posix_make_link,
        .set_mode = posix_set_mode,
        .rename = posix_rename,
        .remove = posix_remove,
        .pin = posix_pin,
        .unpin = posix_unpin,
    };
    return &posix->volume;
}

void posix_volume_free(struct volume *volume)
{
    if (!volume)
        return;
    for (size_t i = 0; i < VOLUME_AREA_COUNT; i++)
        memory_free(NULL, posix_of(volume)->roots[i]);
    memory_free(NULL, posix_of(volume));
}
