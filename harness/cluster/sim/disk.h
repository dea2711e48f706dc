/* One node's virtual file system: inodes, directories and a change journal like inotify's.
 *
 * This is the kernel's part. It keeps times and writes the journal, and leaves paths and
 * permissions to its two views: disk_files.h for a core, and disk_volume.h for a user. As on
 * ext4, a new file takes the lowest free inode number, so a number is reused at once. */
#pragma once

#include "base/array.h"
#include "harness/cluster/sim/drive.h"
#include "harness/cluster/sim/unflushed.h"

struct disk_settings {
    bool has_birth;          /* whether files that had one inode in turn can be told apart */
    bool lists_backwards;    /* no order is promised, so none must be relied on */
    bool unprivileged;       /* whether permission bits bind the core */
    bool counts_mtimes;      /* a user's writes get mtimes from a counter, and not from the clock */
    int64_t stamp_grain_ns;  /* file times are multiples of this */
    size_t journal_capacity; /* entries; one more overflows it */
    size_t watch_limit;
};

struct directory_entry {
    char *name;
    struct inode *inode;
};

struct inode {
    struct file_stat stat;
    struct inode *parent;  /* NULL for the top of a tree, and for a file that is open but removed */
    const char *name;      /* owned by the parent's entry */
    struct buffer content; /* a file's bytes, or a link's target */
    ARRAY(struct directory_entry) entries; /* sorted by name */
    unsigned open_count, writer_count;
    int watch;                     /* 0 for none */
    struct flushed_inode *flushed; /* NULL unless it has changed since */
    uint64_t next_flush;           /* the number of the one that is to cover it */
};

struct disk_event {
    enum journal_kind kind;
    int watch;
    char *name;
};

/* The trees of a disk. The first two are those of enum file_area. */
enum disk_tree {
    TREE_FOLDER,
    TREE_CONFLICTS,
    TREE_OUTSIDE,   /* a directory beside the folder, which is not replicated */
    TREE_UNMOUNTED, /* the real folder, while an empty directory stands in for it */
    TREE_SAVED_FOLDER,
    TREE_SAVED_CONFLICTS,
    TREE_COUNT,
};

struct disk {
    struct allocator *allocator;
    struct disk_settings settings;
    const int64_t *clock_ns; /* since 1970 */
    /* Called for each journal entry, to wake whoever reads them. May be NULL. */
    void (*journalled)(struct disk *disk);

    struct inode *trees[TREE_COUNT];
    ARRAY(struct inode *) inodes; /* by number, less one; NULL where a number is free */
    size_t first_free;            /* no lower index is free */
    uint64_t births;

    ARRAY(struct disk_event) journal;
    bool journal_held;             /* its reader is shown nothing, for now */
    ARRAY(struct inode *) watches; /* by watch, less one; NULL once it has ended */
    size_t watch_count;

    struct drive drive; /* for a core's calls, on its store too */
    struct unflushed unflushed;
};

/* Makes an empty folder, conflicts directory and outside directory. */
void disk_init(struct disk *disk, struct allocator *allocator, const struct disk_settings *settings,
               const int64_t *clock_ns);
void disk_free(struct disk *disk);
int64_t disk_now_ns(const struct disk *disk);

/* NULL if the directory has no such name. */
struct inode *disk_find(const struct inode *directory, struct bytes name);
/* Whether `inode` is `ancestor`, or lies below it. */
bool disk_is_within(const struct inode *inode, const struct inode *ancestor);

/* These give 0, or the errno value with which Linux refuses. `type` is what the caller means to
 * remove, or to rename over the inode. */
int disk_check_removal(const struct inode *inode, enum file_type type);
int disk_check_target(const char *target);
int disk_read_link(const struct inode *inode, struct buffer *target);

/* The name must be free. A link's target is then set with disk_write. */
struct inode *disk_create(struct disk *disk, struct inode *directory, struct bytes name,
                          enum file_type type, uint16_t mode);
/* Removes a directory's content with it, children first. */
void disk_remove(struct disk *disk, struct inode *inode);
/* Replaces whatever has the new name. The caller has ruled out a cycle. */
void disk_move(struct disk *disk, struct inode *inode, struct inode *directory, const char *name);
void disk_swap(struct disk *disk, struct inode *one, struct inode *other);
/* For a power cut: gives an inode that is open a free name, or none if `directory` is NULL. */
void disk_put_back(struct disk *disk, struct inode *inode, struct inode *directory,
                   const char *name);

/* An open file outlives its name. */
void disk_open(struct inode *inode, bool for_writing);
void disk_close(struct disk *disk, struct inode *inode, bool for_writing);
/* Gives the count, which is short only at the end. */
size_t disk_read(const struct inode *inode, uint64_t offset, uint8_t *to, size_t room);
/* A gap before `offset` reads as zeros. */
void disk_write(struct disk *disk, struct inode *inode, uint64_t offset, struct bytes data);
void disk_truncate(struct disk *disk, struct inode *inode);
void disk_set_mode(struct disk *disk, struct inode *inode, uint16_t mode);
void disk_set_mtime(struct disk *disk, struct inode *inode, int64_t mtime_ns);

/* Adds to the journal, if the inode's directory is watched. */
void disk_note(struct disk *disk, const struct inode *inode, enum journal_kind kind);
/* Gives 0 when the limit is reached. */
int disk_watch(struct disk *disk, struct inode *directory);
void disk_unwatch(struct disk *disk, int watch);
bool disk_journal_ready(const struct disk *disk);
void disk_read_journal(struct disk *disk,
                       void (*each)(void *context, const struct journal_entry *entry),
                       void *context);
/* Ends every watch and drops the journal, as the end of the watching process does. */
void disk_end_watches(struct disk *disk);

/* Sets a tree to a copy of another. Modes and mtimes are kept; inodes and ctimes are new. */
void disk_copy_tree(struct disk *disk, enum disk_tree to, enum disk_tree from);
/* Removes all that a tree holds, or makes it an empty directory if there is none. */
void disk_empty_tree(struct disk *disk, enum disk_tree tree);
void disk_drop_tree(struct disk *disk, enum disk_tree tree);

/* A hash of the names, inodes, modes and contents, and of the unread journal. It has no times. */
uint64_t disk_fingerprint(const struct disk *disk);
