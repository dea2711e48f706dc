#include "harness/cluster/sim/disk_files.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

struct handle {
    struct inode *inode; /* NULL where the slot is free */
    uint64_t position;
    bool for_writing;
};

struct disk_files {
    struct files files;
    struct disk *disk;
    struct fuse *fuse;
    struct inode *root; /* the folder that was opened, even if another now has its path */
    ARRAY(struct handle) handles;
    bool has_changes, flushes_all; /* for the next flush */
};

static struct disk_files *view_of(struct files *files)
{
    return CONTAINER_OF(files, struct disk_files, files);
}

static int admit(struct disk_files *view, enum drive_call call)
{
    return drive_admit(&view->disk->drive, view->fuse, call);
}

static void mark(struct disk_files *view, struct inode *inode)
{
    view->has_changes = true;
    unflushed_mark(view->disk, inode);
}

static struct inode *create_in(struct disk_files *view, struct inode *directory, struct bytes name,
                               enum file_type type, uint16_t mode)
{
    mark(view, directory);
    return disk_create(view->disk, directory, name, type, mode);
}

static bool permits(const struct disk_files *view, const struct inode *inode, unsigned bits)
{
    return !view->disk->settings.unprivileged || (inode->stat.mode & bits) == bits;
}

static int find_directory(struct disk_files *view, const struct file_place *place,
                          bool making_parents, struct inode **found)
{
    struct inode *at = place->area == AREA_FOLDER ? view->root : view->disk->trees[TREE_CONFLICTS];
    for (const char *rest = place->directory; *rest; rest += *rest == '/') {
        struct bytes name = bytes_of(rest, strcspn(rest, "/"));
        rest += name.size;
        if (!permits(view, at, S_IXUSR))
            return EACCES;
        struct inode *next = disk_find(at, name);
        if (!next && making_parents && place->area == AREA_CONFLICTS)
            next = create_in(view, at, name, FILE_DIRECTORY, 0755);
        if (!next || next->stat.type != FILE_DIRECTORY)
            return ESTALE;
        at = next;
    }
    *found = at;
    return place->directory_inode && place->directory_inode != at->stat.inode ? ESTALE : 0;
}

/* A name, and what has it, if anything. */
struct slot {
    struct inode *directory, *inode;
};

static int find_slot(struct disk_files *view, const struct file_place *place, bool making_parents,
                     struct slot *slot)
{
    int code = find_directory(view, place, making_parents, &slot->directory);
    if (code)
        return code;
    if (!permits(view, slot->directory, S_IXUSR))
        return EACCES;
    struct bytes name = bytes_of_text(place->name);
    slot->inode = disk_find(slot->directory, name);
    return name.size > NAME_MAX ? ENAMETOOLONG : 0;
}

static int find_inode(struct files *self, const struct file_place *place, struct inode **inode)
{
    struct slot slot = {0};
    int code = find_slot(view_of(self), place, false, &slot);
    *inode = slot.inode;
    return code ? code : slot.inode ? 0 : ENOENT;
}

static int find_to_change(struct files *self, const struct file_place *place, enum drive_call call,
                          struct inode **inode)
{
    int code = admit(view_of(self), call);
    return code ? code : find_inode(self, place, inode);
}

static int find_readable_directory(struct files *self, const struct file_place *place,
                                   struct inode **directory)
{
    int code = find_directory(view_of(self), place, false, directory);
    return code ? code : permits(view_of(self), *directory, S_IRUSR) ? 0 : EACCES;
}

/* The real thing makes a read-only directory writable for a moment, which shows in its ctime and
 * in the journal. */
static void force_open(struct disk_files *view, struct inode *directory)
{
    if (!permits(view, directory, S_IWUSR))
        disk_set_mode(view->disk, directory, directory->stat.mode);
}

static int make(struct files *self, const struct file_place *place, enum file_type type,
                uint16_t mode, struct inode **made)
{
    struct disk_files *view = view_of(self);
    struct slot slot;
    int code = admit(view, DRIVE_GROW);
    if (code || (code = find_slot(view, place, type != FILE_DIRECTORY, &slot)) || slot.inode)
        return code ? code : EEXIST;
    force_open(view, slot.directory);
    *made = create_in(view, slot.directory, bytes_of_text(place->name), type, mode);
    return 0;
}

static bool check_root(struct files *self, bool claim, struct error *error)
{
    struct disk_files *view = view_of(self);
    if (view->root != view->disk->trees[TREE_FOLDER])
        return error_set(error, "folder: another directory has taken its place");
    struct bytes name = bytes_of_text(FILES_OWN_DIRECTORY);
    const struct inode *own = disk_find(view->root, name);
    if (!own && claim) {
        int code = admit(view, DRIVE_GROW);
        if (code)
            return error_errno(error, code, "folder: make " FILES_OWN_DIRECTORY);
        own = create_in(view, view->root, name, FILE_DIRECTORY, 0700);
    }
    if (!own || own->stat.type != FILE_DIRECTORY)
        return error_set(error, "folder: " FILES_OWN_DIRECTORY " is missing: is its disk mounted?");
    return true;
}

static int64_t now_ns(struct files *self)
{
    return disk_now_ns(view_of(self)->disk);
}

static int stat_place(struct files *self, const struct file_place *place, struct file_stat *stat)
{
    struct inode *inode;
    int code = find_inode(self, place, &inode);
    if (!code)
        *stat = inode->stat;
    return code;
}

static int list(struct files *self, const struct file_place *place,
                void (*each)(void *context, const char *name), void *context)
{
    struct inode *directory;
    int code = find_readable_directory(self, place, &directory);
    if (code)
        return code;
    /* `each` may change the directory. */
    struct disk *disk = view_of(self)->disk;
    struct buffer names = {.allocator = disk->allocator};
    for (size_t i = 0, count = directory->entries.count; i < count; i++) {
        const char *name =
            directory->entries.items[disk->settings.lists_backwards ? count - 1 - i : i].name;
        buffer_append(&names, name, strlen(name) + 1);
    }
    for (size_t at = 0; at < names.size; at += strlen((char *)names.data + at) + 1)
        each(context, (char *)names.data + at);
    buffer_free(&names);
    return 0;
}

static bool is_open_for_writing(struct files *self, const struct file_place *place)
{
    struct inode *inode;
    return !find_inode(self, place, &inode) && inode->writer_count;
}

static int watch_place(struct files *self, const struct file_place *place, int *watch)
{
    struct inode *directory;
    int code = find_readable_directory(self, place, &directory);
    if (code)
        return code;
    *watch = disk_watch(view_of(self)->disk, directory);
    return *watch ? 0 : ENOSPC;
}

static void unwatch(struct files *self, int watch)
{
    disk_unwatch(view_of(self)->disk, watch);
}

static void read_journal(struct files *self,
                         void (*each)(void *context, const struct journal_entry *entry),
                         void *context)
{
    disk_read_journal(view_of(self)->disk, each, context);
}

static int new_handle(struct disk_files *view, struct inode *inode, bool for_writing)
{
    size_t index = 0;
    while (index < view->handles.count && view->handles.items[index].inode)
        index++;
    if (index == view->handles.count)
        *ARRAY_ADD(view->disk->allocator, &view->handles) = (struct handle){0};
    view->handles.items[index] = (struct handle){inode, 0, for_writing};
    disk_open(inode, for_writing);
    return (int)index + 1;
}

static struct handle *find_handle(struct files *self, int number)
{
    struct disk_files *view = view_of(self);
    if (number <= 0 || (size_t)number > view->handles.count)
        return NULL;
    return view->handles.items[number - 1].inode ? &view->handles.items[number - 1] : NULL;
}

static int open_place(struct files *self, const struct file_place *place, int *handle)
{
    struct inode *inode;
    int code = find_inode(self, place, &inode);
    if (code)
        return code;
    if (inode->stat.type != FILE_REGULAR)
        return inode->stat.type == FILE_LINK ? ELOOP : EINVAL;
    if (!permits(view_of(self), inode, S_IRUSR))
        return EACCES;
    *handle = new_handle(view_of(self), inode, false);
    return 0;
}

static int read_on(struct files *self, int handle, uint8_t *to, size_t *size)
{
    struct handle *open = find_handle(self, handle);
    if (!open || open->for_writing)
        return EBADF;
    *size = disk_read(open->inode, open->position, to, *size);
    open->position += *size;
    return 0;
}

static int stat_open(struct files *self, int handle, struct file_stat *stat)
{
    const struct handle *open = find_handle(self, handle);
    if (!open)
        return EBADF;
    *stat = open->inode->stat;
    return 0;
}

static int read_link(struct files *self, const struct file_place *place, struct buffer *target)
{
    struct inode *inode;
    int code = find_inode(self, place, &inode);
    return code ? code : disk_read_link(inode, target);
}

static int create(struct files *self, const struct file_place *place, int *handle)
{
    struct inode *inode;
    int code = make(self, place, FILE_REGULAR, 0600, &inode);
    if (!code)
        *handle = new_handle(view_of(self), inode, true);
    return code;
}

static int write_on(struct files *self, int handle, struct bytes data)
{
    struct handle *open = find_handle(self, handle);
    if (!open || !open->for_writing)
        return EBADF;
    struct disk_files *view = view_of(self);
    int code = admit(view, DRIVE_GROW);
    if (code) /* a disk that fills takes what fits */
        data.size = code == ENOSPC ? random_below(&view->disk->drive.random, data.size + 1) : 0;
    mark(view, open->inode);
    disk_write(view->disk, open->inode, open->position, data);
    open->position += data.size;
    return code;
}

static void close_handle(struct files *self, int handle)
{
    struct handle *open = find_handle(self, handle);
    if (!open)
        return;
    disk_close(view_of(self)->disk, open->inode, open->for_writing);
    open->inode = NULL;
}

static int make_directory(struct files *self, const struct file_place *place)
{
    struct inode *inode;
    return make(self, place, FILE_DIRECTORY, 0700, &inode);
}

static int make_link(struct files *self, const struct file_place *place, const char *target)
{
    struct inode *inode;
    int code = disk_check_target(target);
    if (!code && !(code = make(self, place, FILE_LINK, 0777, &inode)))
        disk_write(view_of(self)->disk, inode, 0, bytes_of_text(target));
    return code;
}

static int set_mode(struct files *self, const struct file_place *place, uint16_t mode)
{
    struct inode *inode;
    int code = find_to_change(self, place, DRIVE_CHANGE, &inode);
    if (code || inode->stat.type == FILE_LINK)
        return code ? code : EOPNOTSUPP;
    mark(view_of(self), inode);
    disk_set_mode(view_of(self)->disk, inode, mode);
    return 0;
}

static int set_mtime(struct files *self, const struct file_place *place, int64_t mtime_ns)
{
    struct inode *inode;
    int code = find_to_change(self, place, DRIVE_CHANGE, &inode);
    if (code)
        return code;
    mark(view_of(self), inode);
    disk_set_mtime(view_of(self)->disk, inode, mtime_ns);
    return 0;
}

static int rename_place(struct files *self, const struct file_place *from,
                        const struct file_place *to, enum rename_mode mode)
{
    struct disk_files *view = view_of(self);
    struct inode *moved;
    struct slot target;
    int code =
        find_to_change(self, from, mode == RENAME_SWAP ? DRIVE_CHANGE : DRIVE_RENAME, &moved);
    if (code || (code = find_slot(view, to, true, &target)))
        return code;
    if ((mode == RENAME_SWAP) != (target.inode != NULL))
        return target.inode ? EEXIST : ENOENT;
    if (disk_is_within(target.directory, moved) || disk_is_within(moved->parent, target.inode))
        return EINVAL;
    force_open(view, moved->parent);
    force_open(view, target.directory);
    mark(view, moved->parent);
    mark(view, target.directory);
    if (target.inode)
        disk_swap(view->disk, moved, target.inode);
    else
        disk_move(view->disk, moved, target.directory, to->name);
    return 0;
}

static int remove_place(struct files *self, const struct file_place *place, enum file_type type)
{
    struct inode *inode;
    int code = find_to_change(self, place, DRIVE_CHANGE, &inode);
    if (code || (code = disk_check_removal(inode, type)))
        return code;
    force_open(view_of(self), inode->parent);
    mark(view_of(self), inode->parent);
    disk_remove(view_of(self)->disk, inode);
    return 0;
}

static void adopt(struct files *self, const struct file_place *place)
{
    struct disk_files *view = view_of(self);
    struct slot slot;
    view->has_changes = true;
    if (!view->disk->unflushed.is_tracked)
        return;
    if (find_slot(view, place, false, &slot) || (place->name[0] && !slot.inode)) {
        view->flushes_all = true;
        return;
    }
    mark(view, slot.directory);
    if (slot.inode)
        mark(view, slot.inode);
}

static int flush(struct files *self)
{
    struct disk_files *view = view_of(self);
    if (!view->has_changes)
        return view->fuse->blown ? EIO : 0;
    int code = admit(view, DRIVE_FLUSH);
    if (code)
        return code;
    (view->flushes_all ? unflushed_flush_all : unflushed_flush_marked)(view->disk);
    view->has_changes = view->flushes_all = false;
    return 0;
}

struct files *disk_files_open(struct disk *disk, struct fuse *fuse)
{
    struct disk_files *view = NEW(disk->allocator, struct disk_files);
    view->files = (struct files){
        .check_root = check_root,
        .now_ns = now_ns,
        .stat = stat_place,
        .list = list,
        .is_open_for_writing = is_open_for_writing,
        .watch = watch_place,
        .unwatch = unwatch,
        .read_journal = read_journal,
        .open = open_place,
        .read = read_on,
        .stat_open = stat_open,
        .read_link = read_link,
        .create = create,
        .write = write_on,
        .close = close_handle,
        .make_directory = make_directory,
        .make_link = make_link,
        .set_mode = set_mode,
        .set_mtime = set_mtime,
        .rename = rename_place,
        .remove = remove_place,
        .adopt = adopt,
        .flush = flush,
    };
    view->disk = disk;
    view->fuse = fuse;
    view->has_changes = view->flushes_all = true;
    view->root = disk->trees[TREE_FOLDER];
    disk_open(view->root, false);
    return &view->files;
}

void disk_files_close(struct files *files)
{
    if (!files)
        return;
    struct disk_files *view = view_of(files);
    disk_end_watches(view->disk);
    for (size_t i = 0; i < view->handles.count; i++)
        close_handle(files, (int)i + 1);
    disk_close(view->disk, view->root, false);
    ARRAY_FREE(view->disk->allocator, &view->handles);
    memory_free(view->disk->allocator, view);
}
