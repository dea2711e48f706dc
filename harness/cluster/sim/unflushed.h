/* What a disk holds only in memory, and so may lose with its power.
 *
 * It promises no more than POSIX does. Flushing a file saves its data, mode and times, and not its
 * name. Flushing a directory saves its mode and the changes to its names. A change to a name is
 * whole or absent, and one that is saved takes along only those without which it makes no sense:
 * earlier changes to its names, the making of its directories, the emptying of a directory that it
 * removes, and for a directory's move, earlier such moves. An inode's number is free again only
 * once its removal has been flushed.
 *
 * Nothing is tracked until `is_tracked` is set, and all of this then costs one test. */
#pragma once

#include "base/array.h"
#include "base/random.h"
#include "node/core/files.h"

struct disk;
struct inode;

/* An inode as it was last flushed. */
struct flushed_inode {
    struct file_stat stat;
    struct buffer content; /* only if it `was_written` */
    int64_t written_ns;    /* when that last happened */
    bool was_written, was_truncated;
};

struct name_slot {
    struct inode *directory; /* NULL before a creation, and after a removal */
    char *name;
};

struct name_move {
    struct inode *inode;
    struct name_slot from, to;
    int64_t ctime_ns; /* the inode's, before */
};

/* What one call did. A swap has two moves, and so has a rename that replaces something. */
struct name_change {
    struct name_move moves[2];
    size_t count;
    int64_t time_ns;
    bool is_kept;
};

/* It keeps open every inode that it names. */
struct unflushed {
    bool is_tracked;
    ARRAY(struct inode *) inodes; /* those that have `flushed` */
    ARRAY(struct name_change) changes;
    uint64_t flush_count;
};

/* The disk calls these just before it makes a change. A move is given by its inode and its `to`. */
void unflushed_note_attributes(struct disk *disk, struct inode *inode);
void unflushed_note_content(struct disk *disk, struct inode *inode, bool truncates);
void unflushed_note_names(struct disk *disk, const struct name_move *moves, size_t count);

/* The next flush covers this inode. */
void unflushed_mark(struct disk *disk, struct inode *inode);
void unflushed_flush_marked(struct disk *disk);
void unflushed_flush_all(struct disk *disk);

/* Also keeps every change that a kept one rests on. */
void unflushed_keep_causes(struct disk *disk);
/* Drops or tears some of what is unflushed, and flushes the rest. No file may be open. */
void unflushed_cut_power(struct disk *disk, struct random *random);
