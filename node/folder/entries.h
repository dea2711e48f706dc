/* What the directory held when the node last knew: one entry for each name.
 *
 * An entry is the base against which a user's change is understood. The survey moves entries
 * towards the directory; the installer moves the directory, and its entries, towards the view. */
#pragma once

#include "base/arena.h"
#include "node/folder/catalog.h"
#include "proto/folder.pb-c.h"

struct directory {
    struct entry *entry;
    struct list children;
    /* The survey's. */
    struct list looks, unwatched_link;
    struct table_link by_watch;
    int watch;
    uint32_t listed_in_scan;
    int64_t listed_ns;
};

/* Nearly every file has the name and content of its record. Its entry then rests: it has no extra,
 * and keeps no copy of either. */
struct entry {
    uint64_t number;
    struct entry *parent;
    /* Size and times are those at which the file had its content, on which it holds a reference. */
    struct file_stat stat;
    struct item *item;           /* NULL until a new file has been read */
    struct directory *directory; /* NULL unless it is one */
    struct entry_extra *extra;

    struct table_link by_name, by_inode;
    struct list sibling_link;
};

struct entry_extra {
    struct entry *entry;
    char *name;
    struct content content;
    struct list unsaved_link;
    struct reading *reading; /* while the file is waiting to be read */
    /* The survey's. A missing entry was not at its name, and may yet turn up elsewhere. */
    struct list missing_link;
    int64_t missing_since_ns;
    uint64_t missing_since_clock;
    bool sighted; /* it has turned up, at a name that is still in question */
    bool written; /* the journal told of a write, whatever its times say */
};

struct entries {
    struct catalog *catalog;
    struct pool pool;
    struct entry *root;
    struct entry *staging; /* FILES_OWN_DIRECTORY; its children are parked there in mid-move */
    struct table by_name, by_inode;
    struct list unsaved; /* of extras */
    uint64_t next_number, change_count;
    struct buffer paths[2];
    unsigned last_path;
};

void entries_init(struct entries *entries, struct catalog *catalog);
/* After the catalog. Several entries may come to share a name, if all but one were missing. */
bool entries_load(struct entries *entries, struct error *error);
void entries_save(struct entries *entries);
void entries_free(struct entries *entries);

struct entry *entries_add(struct entries *entries, struct entry *parent, const char *name,
                          const struct file_stat *stat);
/* It must have no children, and nothing else may still refer to it. */
void entries_remove(struct entries *entries, struct entry *entry);
void entries_move(struct entries *entries, struct entry *entry, struct entry *parent,
                  const char *name);
/* `content` may be NULL, to leave it. */
void entries_update(struct entries *entries, struct entry *entry, const struct file_stat *stat,
                    const struct content *content);
void entries_bind(struct entries *entries, struct entry *entry, struct item *item);

/* The next entry with this name, missing or not: after `entry`, or the first. */
struct entry *entries_next_at(struct entries *entries, const struct entry *parent, const char *name,
                              const struct entry *entry);
/* The one that is there, or one that is missing from there. */
struct entry *entries_at(struct entries *entries, const struct entry *parent, const char *name,
                         bool missing);

static inline bool entry_is_missing(const struct entry *entry)
{
    return entry->extra && list_linked(&entry->extra->missing_link);
}

static inline struct reading *entry_reading(const struct entry *entry)
{
    return entry->extra ? entry->extra->reading : NULL;
}

/* These two last until the entry or its record next changes, or the entry rests. */
static inline const char *entry_name(const struct entry *entry)
{
    return entry->extra ? entry->extra->name : entry->item->record.name;
}

const struct content *entry_content(const struct entry *entry);

/* The entry's extra, which is made if it has none. A directory always has one. */
struct entry_extra *entry_extra(struct allocator *allocator, struct entry *entry);
/* Frees the entry's extra, unless it is still needed. */
void entry_rest(struct allocator *allocator, struct entry *entry);

/* Whether it, or a directory above it, is missing. */
bool entry_is_lost(const struct entry *entry);
bool entry_is_within(const struct entry *entry, const struct entry *ancestor);
/* The first entry to visit, of those at and under `entry`, to take children before parents. */
struct entry *entry_deepest(struct entry *entry);
void entry_path(const struct entry *entry, struct buffer *to);

/* A place borrows memory that lasts until the second call after this one. */
struct file_place entries_place(struct entries *entries, const struct entry *parent,
                                const char *name);

bool stat_same_file(const struct file_stat *a, const struct file_stat *b);
/* The same file, with the same size and modification time. */
bool stat_same_data(const struct file_stat *a, const struct file_stat *b);

/* The parts of a stored entry that a staged file has too. Decoding gives the item, or NULL if the
 * message is not valid. */
Folder__Entry entry_encode(struct arena *arena, const struct item *item,
                           const struct file_stat *stat, const struct content *content);
struct item *entry_decode(struct catalog *catalog, const Folder__Entry *message,
                          struct file_stat *stat, struct content *content);
