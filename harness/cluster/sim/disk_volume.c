#include "harness/cluster/sim/disk_volume.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <string.h>

/* Contents are held in memory. */
#define LARGEST_FILE_BYTES (UINT64_C(8) << 30)

static struct disk_volume *view_of(struct volume *volume)
{
    return CONTAINER_OF(volume, struct disk_volume, volume);
}

static struct disk *disk_of(struct volume *volume)
{
    return view_of(volume)->disk;
}

/* Where a path leads. An area's root has no directory. */
struct destination {
    struct inode *directory, *inode;
    struct bytes name;
};

static int follow(struct volume *self, struct volume_path at, struct destination *to)
{
    static const enum disk_tree trees[] = {
        [VOLUME_FOLDER] = TREE_FOLDER,
        [VOLUME_CONFLICTS] = TREE_CONFLICTS,
        [VOLUME_OUTSIDE] = TREE_OUTSIDE,
    };
    *to = (struct destination){.inode = disk_of(self)->trees[trees[at.area]]};
    for (const char *rest = at.path; *rest; rest += *rest == '/') {
        if (!to->inode || to->inode->stat.type != FILE_DIRECTORY)
            return to->inode ? ENOTDIR : ENOENT;
        to->name = bytes_of(rest, strcspn(rest, "/"));
        if (to->name.size > NAME_MAX)
            return ENAMETOOLONG;
        rest += to->name.size;
        to->directory = to->inode;
        to->inode = disk_find(to->directory, to->name);
    }
    return 0;
}

static int find_inode(struct volume *self, struct volume_path at, struct inode **inode)
{
    struct destination to;
    int code = follow(self, at, &to);
    *inode = to.inode;
    return code ? code : to.inode ? 0 : ENOENT;
}

static int make(struct volume *self, struct volume_path at, enum file_type type, uint16_t mode,
                struct inode **made)
{
    struct destination to;
    int code = follow(self, at, &to);
    if (code || to.inode)
        return code ? code : EEXIST;
    *made = disk_create(disk_of(self), to.directory, to.name, type, mode);
    return 0;
}

static int64_t now_ns(struct volume *self)
{
    return *disk_of(self)->clock_ns;
}

static int stat_path(struct volume *self, struct volume_path at, struct file_stat *stat)
{
    struct inode *inode;
    int code = find_inode(self, at, &inode);
    if (!code)
        *stat = inode->stat;
    return code;
}

static int list(struct volume *self, struct volume_path at,
                void (*each)(void *context, const char *name), void *context)
{
    struct inode *inode;
    int code = find_inode(self, at, &inode);
    if (code || inode->stat.type != FILE_DIRECTORY)
        return code ? code : ENOTDIR;
    ARRAY_EACH (entry, &inode->entries)
        each(context, entry->name);
    return 0;
}

static int read_link(struct volume *self, struct volume_path at, struct buffer *target)
{
    struct inode *inode;
    int code = find_inode(self, at, &inode);
    return code ? code : disk_read_link(inode, target);
}

static int open_path(struct volume *self, struct volume_path at, enum volume_access access,
                     int *handle)
{
    struct disk_volume *view = view_of(self);
    assert(!view->open);
    struct inode *inode;
    int code = access == VOLUME_CREATE ? make(self, at, FILE_REGULAR, 0644, &inode)
                                       : find_inode(self, at, &inode);
    if (code || inode->stat.type != FILE_REGULAR)
        return code ? code : inode->stat.type == FILE_DIRECTORY ? EISDIR : ELOOP;
    view->open = inode;
    view->for_writing = access != VOLUME_READ;
    disk_open(inode, view->for_writing);
    *handle = 1;
    return 0;
}

static struct inode *opened(struct volume *self, int handle)
{
    assert(handle == 1 && view_of(self)->open);
    return view_of(self)->open;
}

static int read_at(struct volume *self, int handle, uint64_t offset, uint8_t *to, size_t *size)
{
    *size = disk_read(opened(self, handle), offset, to, *size);
    return 0;
}

static int write_at(struct volume *self, int handle, uint64_t offset, struct bytes data)
{
    if (offset > LARGEST_FILE_BYTES || data.size > LARGEST_FILE_BYTES - offset)
        return EFBIG;
    disk_write(disk_of(self), opened(self, handle), offset, data);
    if (disk_of(self)->settings.counts_mtimes)
        opened(self, handle)->stat.mtime_ns = view_of(self)->counted_mtime_ns += SECOND;
    return 0;
}

static int truncate_open(struct volume *self, int handle)
{
    disk_truncate(disk_of(self), opened(self, handle));
    return 0;
}

static int stat_open(struct volume *self, int handle, struct file_stat *stat)
{
    *stat = opened(self, handle)->stat;
    return 0;
}

static void close_open(struct volume *self, int handle)
{
    disk_close(disk_of(self), opened(self, handle), view_of(self)->for_writing);
    view_of(self)->open = NULL;
}

static int make_directory(struct volume *self, struct volume_path at)
{
    struct inode *inode;
    return make(self, at, FILE_DIRECTORY, 0755, &inode);
}

static int make_link(struct volume *self, struct volume_path at, const char *target)
{
    struct inode *inode;
    int code = disk_check_target(target);
    if (!code && !(code = make(self, at, FILE_LINK, 0777, &inode)))
        disk_write(disk_of(self), inode, 0, bytes_of_text(target));
    return code;
}

static int set_mode(struct volume *self, struct volume_path at, uint16_t mode)
{
    struct inode *inode;
    int code = find_inode(self, at, &inode);
    if (code || inode->stat.type == FILE_LINK)
        return code ? code : ELOOP;
    disk_set_mode(disk_of(self), inode, mode);
    return 0;
}

static int rename_path(struct volume *self, struct volume_path from, struct volume_path to,
                       bool replace)
{
    struct inode *moved;
    struct destination target;
    int code = find_inode(self, from, &moved);
    if (code || (code = follow(self, to, &target)))
        return code;
    if (!moved->parent || !target.directory)
        return EBUSY;
    if (target.inode && !replace)
        return EEXIST;
    if (disk_is_within(target.directory, moved))
        return EINVAL;
    if (disk_is_within(moved->parent, target.inode))
        return ENOTEMPTY;
    if (target.inode && target.inode != moved)
        code = disk_check_removal(target.inode, moved->stat.type);
    if (!code) /* the name is the end of the path, so a NUL follows it */
        disk_move(disk_of(self), moved, target.directory, (const char *)target.name.data);
    return code;
}

static int remove_path(struct volume *self, struct volume_path at, enum file_type type)
{
    struct inode *inode;
    int code = find_inode(self, at, &inode);
    if (!code && !(code = inode->parent ? disk_check_removal(inode, type) : EBUSY))
        disk_remove(disk_of(self), inode);
    return code;
}

void disk_volume_init(struct disk_volume *view, struct disk *disk)
{
    *view = (struct disk_volume){.disk = disk};
    view->volume = (struct volume){
        .now_ns = now_ns,
        .stat = stat_path,
        .list = list,
        .read_link = read_link,
        .open = open_path,
        .read = read_at,
        .write = write_at,
        .truncate = truncate_open,
        .stat_open = stat_open,
        .close = close_open,
        .make_directory = make_directory,
        .make_link = make_link,
        .set_mode = set_mode,
        .rename = rename_path,
        .remove = remove_path,
    };
}
