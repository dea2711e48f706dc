#include "node/mirror/dirty.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"

enum {
    FEW_FILES = 48
};

static bool is_covered(const struct dirty_set *set, uint64_t device, uint64_t inode)
{
    ARRAY_EACH (file, &set->files)
        if (file->device == device && (set->many || file->inode == inode))
            return true;
    return false;
}

/* Opened again to read: a copy of a descriptor would keep its file open for writing. */
static bool add(struct dirty_set *set, int descriptor, uint64_t device, uint64_t inode)
{
    if (is_covered(set, device, inode))
        return true;
    int readable = open(descriptor_link(descriptor).path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (readable >= 0)
        *ARRAY_ADD(NULL, &set->files) = (struct dirty_file){readable, device, inode};
    set->many |= readable < 0 || set->files.count > FEW_FILES;
    return readable >= 0 || is_covered(set, device, inode);
}

void dirty_add_directory(struct dirty_set *set, const struct directory_handle *directory)
{
    set->unreached |= !add(set, directory->descriptor, directory->device, directory->inode);
}

void dirty_add_file(struct dirty_set *set, int descriptor, const struct directory_handle *parent)
{
    struct stat status;
    if (fstat(descriptor, &status)) {
        set->unreached = true;
        return;
    }
    if (add(set, descriptor, status.st_dev, status.st_ino))
        return;
    if (parent && parent->device == status.st_dev)
        dirty_add_directory(set, parent);
    else
        set->unreached = true;
}

void dirty_add_file_system(struct dirty_set *set, const struct directory_handle *directory)
{
    set->many = true;
    dirty_add_directory(set, directory);
}

bool dirty_has_file_system(const struct dirty_set *set, const struct directory_handle *directory)
{
    return set->many && is_covered(set, directory->device, 0);
}

static bool is_first_of_device(const struct dirty_set *set, const struct dirty_file *file)
{
    const struct dirty_file *first = set->files.items;
    while (first->device != file->device)
        first++;
    return first == file;
}

int dirty_flush(struct dirty_set *set)
{
    int code = 0;
    if (set->unreached)
        sync();
    /* With every write under way, the first fsync commits the journal for all of them. */
    if (!set->many && set->files.count > 2)
        ARRAY_EACH (file, &set->files)
            sync_file_range(file->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
    ARRAY_EACH (file, &set->files) {
        bool failed = set->many ? is_first_of_device(set, file) && syncfs(file->descriptor)
                                : fsync(file->descriptor) && errno != EINVAL;
        if (failed && !code)
            code = errno;
    }
    dirty_free(set);
    return code;
}

void dirty_free(struct dirty_set *set)
{
    ARRAY_EACH (file, &set->files)
        descriptor_close(&file->descriptor);
    ARRAY_FREE(NULL, &set->files);
    *set = (struct dirty_set){0};
}
