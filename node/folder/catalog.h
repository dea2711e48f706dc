/* The records that a node holds, in memory, with the vector that says which versions it has met.
 *
 * Two things always hold, and the rest of the core leans on them: every version's content is in
 * the chunk store, and every record's parent is in the catalog. */
#pragma once

#include "base/list.h"
#include "base/pool.h"
#include "node/folder/record.h"
#include "node/folder/vector.h"

/* A record, and what this node derives from it. There is one for each file, so it is kept small. */
struct item {
    struct record record;
    struct table_link by_id;
    struct list log_link, changed_link;
    struct entry *entry;      /* what stands for it in the directory */
    struct item_extra *extra; /* NULL while it would hold nothing */
    uint32_t source_link;     /* the connection that the record came by as it is, or 0 */
    bool content_is_news; /* the content was new to this node, so it is likely new to its peers */
    bool condemned;       /* the collector's, during a pass */
    bool is_waiting;      /* the installer's */

    /* The view's; see view.h. */
    bool grounded;
    struct item *parent, *counted_in, *home, *leader;
    struct list sibling_link;
    struct table_link by_name;
};

/* What only directories, tombstones and items that are changing need. */
struct item_extra {
    struct item *item;
    struct list unsaved_link, retired_link;

    /* The view's. */
    struct list children, stale_link;
    uint32_t present_children;

    /* The installer's. */
    struct staged *staged;
    uint32_t stuck_in_round;
};

static inline struct staged *item_staged(const struct item *item)
{
    return item->extra ? item->extra->staged : NULL;
}

struct catalog {
    struct allocator *allocator;
    struct chunks *chunks;
    struct pool items;
    struct item root;
    struct table by_id;

    struct vector knowledge;
    uint64_t clock;
    /* Covers the versions of every tombstone that was collected, here or by a node whose
     * knowledge we took over, and the highest clock among them. */
    struct vector horizon;
    uint64_t horizon_clock;
    uint64_t change_count; /* rises with every change to any of this */

    struct list log; /* every item, least recently changed first */
    /* Positions in the log, each at the last link that its owner has dealt with. */
    struct list **cursors;
    size_t cursor_count;
    struct list changed; /* for the installer, which takes them off */
    /* These, and the view's, are lists of extras. */
    struct list unsaved; /* changed since catalog_save */
    struct list retired; /* tombstones, and records that hold a loser: the collector's work */

    /* The view's. */
    struct table by_name;
    struct list moved, stale;
    ARRAY(struct item *) grounded;
};

void catalog_init(struct catalog *catalog, struct chunks *chunks, size_t cursor_count);
/* Reads the records. The vectors and clocks are the caller's to set. */
bool catalog_load(struct catalog *catalog, struct error *error);
void catalog_save(struct catalog *catalog);
void catalog_free(struct catalog *catalog);

/* The item's extra, which is made if it has none. A directory always has one. */
struct item_extra *catalog_extra(struct catalog *catalog, struct item *item);
/* Frees the item's extra, unless it is still needed. */
void catalog_rest(struct catalog *catalog, struct item *item);

struct item *catalog_find(struct catalog *catalog, struct dot id);
/* Adds a record, or replaces the one with its id, and takes over its memory. The view is out of
 * date until view_settle, by when the record's parent must be in the catalog too. */
struct item *catalog_put(struct catalog *catalog, struct record *record);
/* Adds a record's id and versions to the knowledge, as catalog_put does. */
void catalog_learn(struct catalog *catalog, const struct record *record);
/* Notes that a record, whose versions are known, is being collected. */
void catalog_extend_horizon(struct catalog *catalog, const struct record *record);
/* Saves the item's own notes with the next commit, without announcing a change. */
void catalog_touch(struct catalog *catalog, struct item *item);
/* Forgets a tombstone. Its children, if it has any, must follow before the view is next used. */
void catalog_remove(struct catalog *catalog, struct item *item);
/* Puts the item last in the log. */
void catalog_log(struct catalog *catalog, struct item *item);
