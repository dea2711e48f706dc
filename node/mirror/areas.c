#include "node/mirror/areas.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/openat2.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/table.h"

#define DIRECTORY_FLAGS (O_PATH | O_DIRECTORY | O_CLOEXEC)
#define OTHER_DEVICE_BIT (UINT64_C(1) << 63)

static uint64_t distinct_inode(const struct areas *areas, uint64_t device, uint64_t inode)
{
    return device == areas->folder.device ? inode : hash_u64(device, inode) | OTHER_DEVICE_BIT;
}

bool areas_is_on_main_device(const struct file_place *place)
{
    return place->area == AREA_FOLDER && !(place->directory_inode & OTHER_DEVICE_BIT) &&
           (place->directory_inode || !place->directory[0]);
}

/* A file handle holds the inode's generation. A birth time is coarser: an inode can be freed and
 * taken again within one tick. */
static int hash_file_handle(int descriptor, const char *name, uint64_t *hash)
{
    union {
        struct file_handle handle;
        char room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
    } found = {.handle.handle_bytes = MAX_HANDLE_SZ};
    int mount;
    if (name_to_handle_at(descriptor, name, &found.handle, &mount, AT_EMPTY_PATH))
        return errno;
    *hash = hash_bytes(0, found.handle.f_handle, found.handle.handle_bytes);
    return 0;
}

static int64_t time_of(struct statx_timestamp time)
{
    return clock_from_timespec((struct timespec){time.tv_sec, time.tv_nsec});
}

static enum file_type type_of(mode_t mode)
{
    if (S_ISREG(mode))
        return FILE_REGULAR;
    if (S_ISDIR(mode))
        return FILE_DIRECTORY;
    return S_ISLNK(mode) ? FILE_LINK : FILE_SPECIAL;
}

int areas_stat(const struct areas *areas, int descriptor, const char *name, struct file_stat *stat)
{
    struct statx found;
    if (statx(descriptor, name, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT,
              STATX_BASIC_STATS | STATX_BTIME, &found))
        return errno;
    uint64_t device = makedev(found.stx_dev_major, found.stx_dev_minor);
    *stat = (struct file_stat){
        .inode = distinct_inode(areas, device, found.stx_ino),
        .birth = found.stx_mask & STATX_BTIME ? (uint64_t)time_of(found.stx_btime) : 0,
        .size = S_ISDIR(found.stx_mode) ? 0 : found.stx_size,
        .mtime_ns = time_of(found.stx_mtime),
        .ctime_ns = time_of(found.stx_ctime),
        .mode = found.stx_mode & ACCESSPERMS,
        .type = (uint8_t)type_of(found.stx_mode)};
    if (!areas->has_file_handles)
        return 0;
    int code = hash_file_handle(descriptor, name, &stat->birth);
    return code == EOPNOTSUPP || code == EOVERFLOW ? 0 : code;
}

bool areas_open_folder(struct areas *areas, struct error *error)
{
    struct stat status;
    int folder = open(areas->folder_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || fstat(folder, &status)) {
        descriptor_close(&folder);
        return errno == ENOENT || error_errno(error, errno, "open %s", areas->folder_path);
    }
    uint64_t hash;
    areas->folder = (struct directory_handle){folder, status.st_dev, status.st_ino, true};
    areas->has_file_handles = hash_file_handle(folder, "", &hash) == 0;
    return true;
}

static bool claim_folder(struct areas *areas, struct error *error)
{
    if (areas->folder.descriptor < 0 &&
        !(file_make_directories(areas->folder_path, error) &&
          file_sync_parent(areas->folder_path, error) && areas_open_folder(areas, error)))
        return false;
    int folder = areas->folder.descriptor;
    if (mkdirat(folder, FILES_OWN_DIRECTORY, 0700) ? errno != EEXIST : fsync(folder) != 0)
        return error_errno(error, errno, "make %s/" FILES_OWN_DIRECTORY, areas->folder_path);
    return file_make_directories(areas->conflicts_path, error);
}

/* Most actions are on staged files, and this saves each of them a walk. */
static bool hold_own_directory(struct areas *areas, const struct stat *found)
{
    struct directory_handle *own = &areas->own;
    if (found && own->descriptor >= 0 && own->inode == found->st_ino)
        return true;
    descriptor_close(&own->descriptor);
    if (found && found->st_dev == areas->folder.device)
        *own = (struct directory_handle){
            openat(areas->folder.descriptor, FILES_OWN_DIRECTORY, DIRECTORY_FLAGS | O_NOFOLLOW),
            found->st_dev, found->st_ino, true};
    return found != NULL;
}

bool areas_check_root(struct areas *areas, bool claim, struct error *error)
{
    const char *path = areas->folder_path;
    if (claim && !claim_folder(areas, error))
        return false;
    struct stat status;
    if (areas->folder.descriptor < 0 || stat(path, &status))
        return areas->folder.descriptor < 0 || errno == ENOENT
                   ? error_set(error, "the folder %s is missing: is its disk mounted?", path)
                   : error_errno(error, errno, "look at %s", path);
    if (status.st_dev != areas->folder.device || status.st_ino != areas->folder.inode)
        return error_set(error, "another directory has taken the place of the folder %s", path);

    int code = fstatat(areas->folder.descriptor, FILES_OWN_DIRECTORY, &status, AT_SYMLINK_NOFOLLOW)
                   ? errno
                   : 0;
    if (code && code != ENOENT)
        return error_errno(error, code, "look into %s", path);
    return hold_own_directory(areas, !code && S_ISDIR(status.st_mode) ? &status : NULL) ||
           error_set(error,
                     "%s/" FILES_OWN_DIRECTORY " is missing: is the folder's disk mounted? If the "
                     "folder is as it should be, make that directory again",
                     path);
}

static bool is_component(const char *name)
{
    return *name && strcmp(name, ".") != 0 && strcmp(name, "..") != 0 && !strchr(name, '/');
}

static int make_durably(int parent, const char *name)
{
    if (mkdirat(parent, name, 0777))
        return errno == EEXIST ? 0 : errno;
    int readable = openat(parent, ".", O_RDONLY | O_CLOEXEC);
    int code = readable < 0 || fsync(readable) ? errno : 0;
    descriptor_close(&readable);
    return code;
}

static void step_to(struct directory_handle *directory, int descriptor)
{
    directory_handle_close(directory);
    *directory = (struct directory_handle){.descriptor = descriptor};
}

static int walk(struct directory_handle *directory, const char *path, bool make)
{
    /* One call does the whole walk, unless the path is too long or the kernel too old. */
    struct open_how how = {.flags = DIRECTORY_FLAGS,
                           .resolve = RESOLVE_NO_SYMLINKS | RESOLVE_BENEATH};
    int found = (int)syscall(SYS_openat2, directory->descriptor, path, &how, sizeof how);
    if (found >= 0) {
        step_to(directory, found);
        return 0;
    }
    for (const char *rest = path; *rest; rest += *rest == '/') {
        char name[NAME_MAX + 1];
        size_t size = strcspn(rest, "/");
        if (size > NAME_MAX)
            return ENOENT;
        memcpy(name, rest, size);
        name[size] = '\0';
        rest += size;
        int code = !is_component(name) ? ENOENT
                   : make              ? make_durably(directory->descriptor, name)
                                       : 0;
        if (code)
            return code;
        found = openat(directory->descriptor, name, DIRECTORY_FLAGS | O_NOFOLLOW);
        if (found < 0)
            return errno;
        step_to(directory, found);
    }
    return 0;
}

/* Opened anew each time, because its user may clear it away whenever they like. */
static int open_conflicts(const struct areas *areas, bool make, struct directory_handle *directory)
{
    struct error ignored;
    if (make && mkdir(areas->conflicts_path, 0777) == 0)
        file_sync_parent(areas->conflicts_path, &ignored);
    *directory =
        (struct directory_handle){open(areas->conflicts_path, DIRECTORY_FLAGS), 0, 0, false};
    return directory->descriptor < 0 ? errno : 0;
}

int areas_open_directory(const struct areas *areas, const struct file_place *place, bool make,
                         struct directory_handle *directory)
{
    bool in_conflicts = place->area == AREA_CONFLICTS;
    *directory = areas->folder;
    int code = directory->descriptor < 0 ? ENOENT : 0;
    if (in_conflicts)
        code = open_conflicts(areas, make, directory);
    if (!in_conflicts && areas->own.descriptor >= 0 &&
        strcmp(place->directory, FILES_OWN_DIRECTORY) == 0)
        *directory = areas->own;
    else if (!code && *place->directory)
        code = walk(directory, place->directory, make && in_conflicts);
    if (code)
        return code == ENOENT || code == ENOTDIR || code == ELOOP ? ESTALE : code;

    if (!directory->borrowed) {
        struct stat status;
        if (fstat(directory->descriptor, &status))
            return errno;
        directory->device = status.st_dev;
        directory->inode = distinct_inode(areas, status.st_dev, status.st_ino);
    }
    return place->directory_inode && place->directory_inode != directory->inode ? ESTALE : 0;
}

int areas_open_parent(const struct areas *areas, const struct file_place *place, bool make,
                      struct directory_handle *directory)
{
    *directory = (struct directory_handle){.descriptor = -1};
    return is_component(place->name) ? areas_open_directory(areas, place, make, directory) : EINVAL;
}

void directory_handle_close(struct directory_handle *directory)
{
    if (!directory->borrowed)
        descriptor_close(&directory->descriptor);
}
