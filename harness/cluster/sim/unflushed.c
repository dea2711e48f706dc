#include "harness/cluster/sim/unflushed.h"

#include "base/arena.h"
#include "base/table.h"
#include "harness/cluster/sim/disk.h"

void unflushed_note_attributes(struct disk *disk, struct inode *inode)
{
    if (!disk->unflushed.is_tracked || inode->flushed)
        return;
    inode->flushed = NEW(disk->allocator, struct flushed_inode);
    inode->flushed->stat = inode->stat;
    inode->flushed->content.allocator = disk->allocator;
    disk_open(inode, false);
    *ARRAY_ADD(disk->allocator, &disk->unflushed.inodes) = inode;
}

void unflushed_note_content(struct disk *disk, struct inode *inode, bool truncates)
{
    /* A link's target is a part of its creation. */
    if (!disk->unflushed.is_tracked || inode->stat.type != FILE_REGULAR)
        return;
    unflushed_note_attributes(disk, inode);
    struct flushed_inode *flushed = inode->flushed;
    if (!flushed->was_written)
        buffer_append(&flushed->content, inode->content.data, inode->content.size);
    flushed->was_written = true;
    flushed->written_ns = disk_now_ns(disk);
    flushed->was_truncated |= truncates;
}

static struct name_slot hold_slot(struct disk *disk, struct inode *directory, const char *name)
{
    if (!directory)
        return (struct name_slot){0};
    disk_open(directory, false);
    return (struct name_slot){directory, memory_copy_text(disk->allocator, name)};
}

void unflushed_note_names(struct disk *disk, const struct name_move *moves, size_t count)
{
    if (!disk->unflushed.is_tracked)
        return;
    struct name_change change = {.count = count, .time_ns = disk_now_ns(disk)};
    for (size_t i = 0; i < count; i++) {
        struct inode *inode = moves[i].inode;
        disk_open(inode, false);
        change.moves[i] = (struct name_move){
            inode, hold_slot(disk, inode->parent, inode->name),
            hold_slot(disk, moves[i].to.directory, moves[i].to.name), inode->stat.ctime_ns};
    }
    *ARRAY_ADD(disk->allocator, &disk->unflushed.changes) = change;
}

/* What a kept change needs of those before it. */
enum need {
    NEED_SLOT,     /* all that happened to a name */
    NEED_CREATED,  /* that a directory was made */
    NEED_EMPTIED,  /* that all left a directory, which is now removed */
    NEED_NO_CYCLE, /* every move of a directory to another parent */
};

/* Only hashes, since a collision merely keeps one more change. */
struct needs {
    struct arena arena;
    struct table table;
};

static uint64_t need_of(enum need need, const struct inode *inode, const char *name)
{
    return hash_text(hash_u64(need, inode ? inode->stat.inode : 0), name);
}

static bool is_needed(const struct needs *needs, uint64_t need)
{
    return table_find(&needs->table, NULL, need, 0) != NULL;
}

static void add_need(struct needs *needs, uint64_t need)
{
    if (!is_needed(needs, need))
        table_insert(&needs->table, arena_new(&needs->arena, 1, sizeof(struct table_link)), need);
}

static bool moves_directory(const struct name_move *move)
{
    return move->inode->stat.type == FILE_DIRECTORY && move->from.directory && move->to.directory &&
           move->from.directory != move->to.directory;
}

static bool meets_need(const struct needs *needs, const struct name_move *move)
{
    const struct name_slot *from = &move->from, *to = &move->to;
    if (to->directory && is_needed(needs, need_of(NEED_SLOT, to->directory, to->name)))
        return true;
    if (!from->directory)
        return is_needed(needs, need_of(NEED_CREATED, move->inode, ""));
    return is_needed(needs, need_of(NEED_SLOT, from->directory, from->name)) ||
           is_needed(needs, need_of(NEED_EMPTIED, from->directory, "")) ||
           (moves_directory(move) && is_needed(needs, need_of(NEED_NO_CYCLE, NULL, "")));
}

static void add_needs(struct needs *needs, const struct name_move *move)
{
    const struct name_slot *slots[] = {&move->from, &move->to};
    for (size_t i = 0; i < COUNT_OF(slots); i++) {
        if (slots[i]->directory) {
            add_need(needs, need_of(NEED_SLOT, slots[i]->directory, slots[i]->name));
            add_need(needs, need_of(NEED_CREATED, slots[i]->directory, ""));
        }
    }
    if (!move->to.directory)
        add_need(needs, need_of(NEED_EMPTIED, move->inode, ""));
    if (moves_directory(move))
        add_need(needs, need_of(NEED_NO_CYCLE, NULL, ""));
}

void unflushed_keep_causes(struct disk *disk)
{
    struct needs needs = {.table.allocator = &needs.arena.allocator};
    arena_init(&needs.arena, disk->allocator);
    for (size_t at = disk->unflushed.changes.count; at-- > 0;) {
        struct name_change *change = &disk->unflushed.changes.items[at];
        for (size_t i = 0; i < change->count; i++)
            change->is_kept |= meets_need(&needs, &change->moves[i]);
        for (size_t i = 0; change->is_kept && i < change->count; i++)
            add_needs(&needs, &change->moves[i]);
    }
    arena_clear(&needs.arena);
}

void unflushed_mark(struct disk *disk, struct inode *inode)
{
    inode->next_flush = disk->unflushed.flush_count + 1;
}

static bool is_marked(const struct disk *disk, const struct inode *inode)
{
    return inode && inode->next_flush > disk->unflushed.flush_count;
}

static void release_slot(struct disk *disk, const struct name_slot *slot)
{
    if (slot->directory)
        disk_close(disk, slot->directory, false);
    memory_free(disk->allocator, slot->name);
}

static void drop_kept_changes(struct disk *disk)
{
    size_t left = 0;
    ARRAY_EACH (change, &disk->unflushed.changes) {
        if (!change->is_kept)
            disk->unflushed.changes.items[left++] = *change;
        for (size_t i = 0; change->is_kept && i < change->count; i++) {
            release_slot(disk, &change->moves[i].from);
            release_slot(disk, &change->moves[i].to);
            disk_close(disk, change->moves[i].inode, false);
        }
    }
    disk->unflushed.changes.count = left;
}

static void flush_inode(struct disk *disk, struct inode *inode)
{
    buffer_free(&inode->flushed->content);
    memory_free(disk->allocator, inode->flushed);
    inode->flushed = NULL;
    disk_close(disk, inode, false);
}

void unflushed_flush_marked(struct disk *disk)
{
    struct unflushed *unflushed = &disk->unflushed;
    if (!unflushed->is_tracked)
        return;
    ARRAY_EACH (change, &unflushed->changes)
        change->is_kept = is_marked(disk, change->moves[0].from.directory) ||
                          is_marked(disk, change->moves[0].to.directory);
    unflushed_keep_causes(disk);
    drop_kept_changes(disk);
    size_t left = 0;
    ARRAY_EACH (inode, &unflushed->inodes) {
        bool is_gone = !(*inode)->parent && (*inode)->open_count == 1;
        if (is_gone || is_marked(disk, *inode))
            flush_inode(disk, *inode);
        else
            unflushed->inodes.items[left++] = *inode;
    }
    unflushed->inodes.count = left;
    unflushed->flush_count++;
}

void unflushed_flush_all(struct disk *disk)
{
    struct unflushed *unflushed = &disk->unflushed;
    ARRAY_EACH (change, &unflushed->changes)
        change->is_kept = true;
    drop_kept_changes(disk);
    ARRAY_EACH (inode, &unflushed->inodes)
        flush_inode(disk, *inode);
    ARRAY_FREE(disk->allocator, &unflushed->changes);
    ARRAY_FREE(disk->allocator, &unflushed->inodes);
    unflushed->flush_count++;
}
