#include "harness/cluster/sim/disk.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "base/table.h"

int64_t disk_now_ns(const struct disk *disk)
{
    return *disk->clock_ns - *disk->clock_ns % disk->settings.stamp_grain_ns;
}

/* Inodes */

static struct inode *new_inode(struct disk *disk, enum file_type type, uint16_t mode)
{
    while (disk->first_free < disk->inodes.count && disk->inodes.items[disk->first_free])
        disk->first_free++;
    if (disk->first_free == disk->inodes.count)
        *ARRAY_ADD(disk->allocator, &disk->inodes) = NULL;
    struct inode *inode = NEW(disk->allocator, struct inode);
    disk->inodes.items[disk->first_free++] = inode;
    inode->content.allocator = disk->allocator;
    inode->stat = (struct file_stat){
        .inode = disk->first_free,
        .birth = disk->settings.has_birth ? ++disk->births : 0,
        .mtime_ns = disk_now_ns(disk),
        .ctime_ns = disk_now_ns(disk),
        .mode = mode,
        .type = (uint8_t)type,
    };
    return inode;
}

static void free_inode(struct disk *disk, struct inode *inode)
{
    size_t index = inode->stat.inode - 1;
    disk->inodes.items[index] = NULL;
    disk->first_free = MIN(disk->first_free, index);
    disk_unwatch(disk, inode->watch);
    ARRAY_EACH (entry, &inode->entries)
        memory_free(disk->allocator, entry->name);
    ARRAY_FREE(disk->allocator, &inode->entries);
    buffer_free(&inode->content);
    memory_free(disk->allocator, inode);
}

static void stamp_change(struct disk *disk, struct inode *inode)
{
    inode->stat.ctime_ns = disk_now_ns(disk);
}

static void stamp_content(struct disk *disk, struct inode *inode)
{
    inode->stat.mtime_ns = inode->stat.ctime_ns = disk_now_ns(disk);
    inode->stat.size = inode->content.size;
}

/* Directories */

/* Where the name is, or else where it belongs. */
static size_t position_of(const struct inode *directory, struct bytes name, bool *found)
{
    size_t low = 0, high = directory->entries.count;
    *found = false;
    while (low < high) {
        size_t middle = (low + high) / 2;
        int order = bytes_compare(bytes_of_text(directory->entries.items[middle].name), name);
        if (order == 0) {
            *found = true;
            return middle;
        }
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct inode *disk_find(const struct inode *directory, struct bytes name)
{
    bool found;
    size_t at = position_of(directory, name, &found);
    return found ? directory->entries.items[at].inode : NULL;
}

bool disk_is_within(const struct inode *inode, const struct inode *ancestor)
{
    while (inode && inode != ancestor)
        inode = inode->parent;
    return inode != NULL;
}

/* The directory takes over `name`. */
static void attach(struct disk *disk, struct inode *inode, struct inode *directory, char *name)
{
    bool found;
    size_t at = position_of(directory, bytes_of_text(name), &found);
    assert(!found);
    *ARRAY_ADD(disk->allocator, &directory->entries) = (struct directory_entry){0};
    struct directory_entry *entry = &directory->entries.items[at];
    memmove(entry + 1, entry, (directory->entries.count - 1 - at) * sizeof *entry);
    *entry = (struct directory_entry){name, inode};
    inode->parent = directory;
    inode->name = name;
    stamp_change(disk, inode);
    stamp_content(disk, directory);
}

/* The caller takes over the name that it had. */
static char *detach(struct disk *disk, struct inode *inode)
{
    disk_note(disk, inode, JOURNAL_TOUCHED);
    struct inode *directory = inode->parent;
    assert(directory);
    bool found;
    size_t at = position_of(directory, bytes_of_text(inode->name), &found);
    assert(found);
    struct directory_entry *entry = &directory->entries.items[at];
    char *name = entry->name;
    memmove(entry, entry + 1, (--directory->entries.count - at) * sizeof *entry);
    inode->parent = NULL;
    inode->name = NULL;
    stamp_change(disk, inode);
    stamp_content(disk, directory);
    return name;
}

struct inode *disk_create(struct disk *disk, struct inode *directory, struct bytes name,
                          enum file_type type, uint16_t mode)
{
    struct inode *inode = new_inode(disk, type, mode);
    char *own_name = memory_copy(disk->allocator, name.data, name.size);
    unflushed_note_names(disk, &(struct name_move){inode, .to = {directory, own_name}}, 1);
    attach(disk, inode, directory, own_name);
    disk_note(disk, inode, type == FILE_REGULAR ? JOURNAL_WRITING : JOURNAL_TOUCHED);
    return inode;
}

int disk_check_removal(const struct inode *inode, enum file_type type)
{
    if ((type == FILE_DIRECTORY) != (inode->stat.type == FILE_DIRECTORY))
        return type == FILE_DIRECTORY ? ENOTDIR : EISDIR;
    return inode->entries.count ? ENOTEMPTY : 0;
}

static void remove_children(struct disk *disk, struct inode *directory)
{
    while (directory->entries.count)
        disk_remove(disk, directory->entries.items[directory->entries.count - 1].inode);
}

static void unlink_inode(struct disk *disk, struct inode *inode)
{
    memory_free(disk->allocator, detach(disk, inode));
    disk_unwatch(disk, inode->watch);
    if (!inode->open_count)
        free_inode(disk, inode);
}

void disk_remove(struct disk *disk, struct inode *inode)
{
    remove_children(disk, inode);
    unflushed_note_names(disk, &(struct name_move){.inode = inode}, 1);
    unlink_inode(disk, inode);
}

void disk_move(struct disk *disk, struct inode *inode, struct inode *directory, const char *name)
{
    struct inode *replaced = disk_find(directory, bytes_of_text(name));
    if (replaced == inode)
        return;
    char *new_name = memory_copy_text(disk->allocator, name);
    if (replaced)
        remove_children(disk, replaced);
    struct name_move moves[] = {{inode, .to = {directory, new_name}}, {.inode = replaced}};
    unflushed_note_names(disk, moves, replaced ? 2 : 1);
    memory_free(disk->allocator, detach(disk, inode));
    if (replaced)
        unlink_inode(disk, replaced);
    attach(disk, inode, directory, new_name);
    disk_note(disk, inode, JOURNAL_TOUCHED);
}

void disk_swap(struct disk *disk, struct inode *one, struct inode *other)
{
    if (one == other)
        return;
    struct inode *one_parent = one->parent, *other_parent = other->parent;
    struct name_move moves[] = {{one, .to = {other_parent, (char *)other->name}},
                                {other, .to = {one_parent, (char *)one->name}}};
    unflushed_note_names(disk, moves, COUNT_OF(moves));
    char *one_name = detach(disk, one), *other_name = detach(disk, other);
    attach(disk, one, other_parent, other_name);
    attach(disk, other, one_parent, one_name);
    disk_note(disk, one, JOURNAL_TOUCHED);
    disk_note(disk, other, JOURNAL_TOUCHED);
}

void disk_put_back(struct disk *disk, struct inode *inode, struct inode *directory,
                   const char *name)
{
    if (inode->parent)
        memory_free(disk->allocator, detach(disk, inode));
    if (directory)
        attach(disk, inode, directory, memory_copy_text(disk->allocator, name));
}

/* Files */

void disk_open(struct inode *inode, bool for_writing)
{
    inode->open_count++;
    inode->writer_count += for_writing;
}

void disk_close(struct disk *disk, struct inode *inode, bool for_writing)
{
    if (for_writing) {
        inode->writer_count--;
        disk_note(disk, inode, JOURNAL_WRITTEN);
    }
    if (--inode->open_count == 0 && !inode->parent)
        free_inode(disk, inode);
}

size_t disk_read(const struct inode *inode, uint64_t offset, uint8_t *to, size_t room)
{
    size_t count = offset < inode->content.size ? MIN(room, inode->content.size - offset) : 0;
    if (count)
        memcpy(to, inode->content.data + offset, count);
    return count;
}

int disk_check_target(const char *target)
{
    return !*target ? ENOENT : strlen(target) >= PATH_MAX ? ENAMETOOLONG : 0;
}

int disk_read_link(const struct inode *inode, struct buffer *target)
{
    if (inode->stat.type != FILE_LINK)
        return EINVAL;
    buffer_append(target, inode->content.data, inode->content.size);
    return 0;
}

void disk_write(struct disk *disk, struct inode *inode, uint64_t offset, struct bytes data)
{
    if (!data.size)
        return;
    unflushed_note_content(disk, inode, false);
    struct buffer *content = &inode->content;
    if (offset + data.size > content->size) {
        size_t growth = offset + data.size - content->size;
        memset(buffer_extend(content, growth), 0, growth);
    }
    memcpy(content->data + offset, data.data, data.size);
    stamp_content(disk, inode);
    if (inode->stat.type == FILE_REGULAR)
        disk_note(disk, inode, JOURNAL_WRITING);
}

void disk_truncate(struct disk *disk, struct inode *inode)
{
    unflushed_note_content(disk, inode, true);
    buffer_free(&inode->content);
    stamp_content(disk, inode);
    disk_note(disk, inode, JOURNAL_WRITING);
}

void disk_set_mode(struct disk *disk, struct inode *inode, uint16_t mode)
{
    unflushed_note_attributes(disk, inode);
    inode->stat.mode = mode & 0777;
    stamp_change(disk, inode);
    disk_note(disk, inode, JOURNAL_TOUCHED);
}

void disk_set_mtime(struct disk *disk, struct inode *inode, int64_t mtime_ns)
{
    unflushed_note_attributes(disk, inode);
    inode->stat.mtime_ns = mtime_ns;
    stamp_change(disk, inode);
    disk_note(disk, inode, JOURNAL_TOUCHED);
}

/* Trees */

void disk_drop_tree(struct disk *disk, enum disk_tree tree)
{
    if (disk->trees[tree]) {
        remove_children(disk, disk->trees[tree]);
        disk_close(disk, disk->trees[tree], false);
    }
    disk->trees[tree] = NULL;
}

void disk_empty_tree(struct disk *disk, enum disk_tree tree)
{
    if (!disk->trees[tree]) {
        disk->trees[tree] = new_inode(disk, FILE_DIRECTORY, 0755);
        disk_open(disk->trees[tree], false); /* it has no name to keep it alive */
    }
    remove_children(disk, disk->trees[tree]);
}

static void copy_children(struct disk *disk, struct inode *to, const struct inode *from)
{
    ARRAY_EACH (entry, &from->entries) {
        const struct inode *original = entry->inode;
        struct inode *copy = disk_create(disk, to, bytes_of_text(entry->name), original->stat.type,
                                         original->stat.mode);
        disk_write(disk, copy, 0, buffer_bytes(&original->content));
        copy_children(disk, copy, original);
    }
    to->stat.mtime_ns = from->stat.mtime_ns;
}

void disk_copy_tree(struct disk *disk, enum disk_tree to, enum disk_tree from)
{
    disk_empty_tree(disk, to);
    copy_children(disk, disk->trees[to], disk->trees[from]);
}

void disk_init(struct disk *disk, struct allocator *allocator, const struct disk_settings *settings,
               const int64_t *clock_ns)
{
    *disk = (struct disk){.allocator = allocator, .settings = *settings, .clock_ns = clock_ns};
    disk_empty_tree(disk, TREE_FOLDER);
    disk_empty_tree(disk, TREE_CONFLICTS);
    disk_empty_tree(disk, TREE_OUTSIDE);
}

void disk_free(struct disk *disk)
{
    disk_end_watches(disk);
    unflushed_flush_all(disk);
    ARRAY_EACH (inode, &disk->inodes)
        if (*inode)
            free_inode(disk, *inode);
    ARRAY_FREE(disk->allocator, &disk->inodes);
}

static uint64_t hash_inode(uint64_t hash, const struct inode *inode)
{
    const struct file_stat *stat = &inode->stat;
    hash = hash_u64(hash, stat->inode << 16 | (uint64_t)stat->mode << 4 |
                              (uint64_t)stat->type << 1 | (inode->watch != 0));
    if (stat->type != FILE_DIRECTORY)
        return hash_bytes(hash, inode->content.data, inode->content.size);
    ARRAY_EACH (entry, &inode->entries)
        hash = hash_inode(hash_text(hash, entry->name), entry->inode);
    return hash_u64(hash, inode->entries.count);
}

uint64_t disk_fingerprint(const struct disk *disk)
{
    uint64_t hash = disk->journal_held;
    for (size_t tree = 0; tree < TREE_COUNT; tree++)
        if (disk->trees[tree])
            hash = hash_inode(hash_u64(hash, tree), disk->trees[tree]);
    ARRAY_EACH (event, &disk->journal) {
        const struct inode *directory = event->watch ? disk->watches.items[event->watch - 1] : NULL;
        hash = hash_u64(hash, (directory ? directory->stat.inode : 0) << 2 | event->kind);
        hash = hash_text(hash, event->name ? event->name : "");
    }
    return hash;
}
