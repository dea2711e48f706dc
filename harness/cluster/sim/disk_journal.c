/* A disk's watches and its change journal, like inotify's. */
#include "harness/cluster/sim/disk.h"

#include <string.h>

void disk_note(struct disk *disk, const struct inode *inode, enum journal_kind kind)
{
    if (!inode->parent || !inode->parent->watch)
        return;
    int watch = inode->parent->watch;
    if (disk->journal.count) {
        const struct disk_event *last = &disk->journal.items[disk->journal.count - 1];
        if (last->kind == JOURNAL_OVERFLOW ||
            (last->kind == kind && last->watch == watch && !strcmp(last->name, inode->name)))
            return;
    }
    struct disk_event event = {.kind = JOURNAL_OVERFLOW};
    if (disk->journal.count < disk->settings.journal_capacity)
        event = (struct disk_event){kind, watch, memory_copy_text(disk->allocator, inode->name)};
    *ARRAY_ADD(disk->allocator, &disk->journal) = event;
    if (disk->journalled)
        disk->journalled(disk);
}

int disk_watch(struct disk *disk, struct inode *directory)
{
    if (!directory->watch && disk->watch_count < disk->settings.watch_limit) {
        *ARRAY_ADD(disk->allocator, &disk->watches) = directory;
        directory->watch = (int)disk->watches.count;
        disk->watch_count++;
    }
    return directory->watch;
}

void disk_unwatch(struct disk *disk, int watch)
{
    if (watch <= 0 || (size_t)watch > disk->watches.count || !disk->watches.items[watch - 1])
        return;
    disk->watches.items[watch - 1]->watch = 0;
    disk->watches.items[watch - 1] = NULL;
    disk->watch_count--;
}

bool disk_journal_ready(const struct disk *disk)
{
    return disk->journal.count && !disk->journal_held;
}

static void drop_journal(struct disk *disk)
{
    ARRAY_EACH (event, &disk->journal)
        memory_free(disk->allocator, event->name);
    ARRAY_FREE(disk->allocator, &disk->journal);
}

void disk_read_journal(struct disk *disk,
                       void (*each)(void *context, const struct journal_entry *entry),
                       void *context)
{
    if (!disk_journal_ready(disk))
        return;
    /* The reader may act on an entry, and so add more. Those wait for the next read. */
    __typeof__(disk->journal) taken = disk->journal;
    memset(&disk->journal, 0, sizeof disk->journal);
    ARRAY_EACH (event, &taken) {
        each(context, &(struct journal_entry){event->kind, event->watch, event->name});
        memory_free(disk->allocator, event->name);
    }
    ARRAY_FREE(disk->allocator, &taken);
}

void disk_end_watches(struct disk *disk)
{
    for (size_t i = 0; i < disk->watches.count; i++)
        disk_unwatch(disk, (int)i + 1);
    ARRAY_FREE(disk->allocator, &disk->watches);
    drop_journal(disk);
}
