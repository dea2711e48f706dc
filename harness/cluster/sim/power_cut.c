/* What is left of unflushed changes when the power comes back. */
#include "harness/cluster/sim/disk.h"

#include <string.h>

#define SECTOR_BYTES 512

struct cut {
    struct disk *disk;
    struct random *random;
    double loss; /* the chance that one change did not reach the disk */
};

static bool is_lost(struct cut *cut)
{
    return random_chance(cut->random, cut->loss);
}

static void undo(struct disk *disk, const struct name_change *change)
{
    int64_t ctimes_ns[COUNT_OF(change->moves)] = {0};
    for (size_t i = 0; i < change->count; i++) {
        const struct name_move *move = &change->moves[i];
        int64_t ctime_ns = move->inode->stat.ctime_ns;
        bool changed_since = ctime_ns != change->time_ns || move->inode->flushed;
        ctimes_ns[i] = changed_since ? ctime_ns : move->ctime_ns;
        disk_put_back(disk, move->inode, NULL, NULL);
    }
    for (size_t i = 0; i < change->count; i++) {
        const struct name_move *move = &change->moves[i];
        disk_put_back(disk, move->inode, move->from.directory, move->from.name);
        move->inode->stat.ctime_ns = ctimes_ns[i];
    }
}

static void lose_names(struct cut *cut)
{
    struct unflushed *unflushed = &cut->disk->unflushed;
    ARRAY_EACH (change, &unflushed->changes)
        change->is_kept = !is_lost(cut);
    unflushed_keep_causes(cut->disk);
    for (size_t at = unflushed->changes.count; at-- > 0;) {
        if (!unflushed->changes.items[at].is_kept)
            undo(cut->disk, &unflushed->changes.items[at]);
    }
}

/* The file has its new size, but some sectors are as they were, or zeros. */
static void leave_holes(struct cut *cut, struct buffer *content, struct bytes old)
{
    for (size_t at = 0; at < content->size; at += SECTOR_BYTES) {
        if (!is_lost(cut))
            continue;
        size_t size = MIN(SECTOR_BYTES, content->size - at);
        memset(content->data + at, 0, size);
        if (at < old.size)
            memcpy(content->data + at, old.data + at, MIN(size, old.size - at));
    }
}

/* True if the content is now just as it was flushed. */
static bool tear(struct cut *cut, struct inode *inode)
{
    struct flushed_inode *flushed = inode->flushed;
    struct buffer *content = &inode->content, torn = *content;
    struct bytes old = flushed->was_truncated ? (struct bytes){0} : buffer_bytes(&flushed->content);
    switch (random_below(cut->random, 4)) {
    case 0:
        *content = flushed->content;
        flushed->content = torn;
        return true;
    case 1: /* empty, if it is new or was truncated */
        content->size = old.size;
        break;
    case 2:
        content->size = old.size + random_below(cut->random, content->size - old.size + 1);
        break;
    default:
        leave_holes(cut, content, old);
    }
    return false;
}

/* Times go back only with the content, so a file that differs never looks untouched. */
static void lose_inode(struct cut *cut, struct inode *inode)
{
    const struct file_stat *old = &inode->flushed->stat;
    struct file_stat *stat = &inode->stat;
    bool has_old_content = !inode->flushed->was_written || (is_lost(cut) && tear(cut, inode));
    stat->size = inode->content.size;
    if (is_lost(cut))
        stat->mode = old->mode;
    if (is_lost(cut))
        stat->mtime_ns = has_old_content ? old->mtime_ns : inode->flushed->written_ns;
    if (has_old_content && stat->mode == old->mode && stat->mtime_ns == old->mtime_ns)
        stat->ctime_ns = old->ctime_ns;
}

void unflushed_cut_power(struct disk *disk, struct random *random)
{
    static const double losses[] = {1, 0.7, 0.4};
    struct cut cut = {disk, random, losses[random_below(random, COUNT_OF(losses))]};
    lose_names(&cut);
    cut.loss = losses[random_below(random, COUNT_OF(losses))];
    ARRAY_EACH (inode, &disk->unflushed.inodes)
        lose_inode(&cut, *inode);
    unflushed_flush_all(disk);
}
