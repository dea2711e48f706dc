/* The tree that a set of records stands for. It is a function of the records alone, so nodes with
 * equal records show equal trees, and nothing is ever rewritten to settle a clash:
 *
 * - Of directories whose moves form a cycle, the one moved longest ago is grounded at the root.
 * - A deleted directory is present for as long as something in it is.
 * - Present items with one name in one directory form a group, and its leader is shown: a
 *   directory before a file, and the newer of two files. Directories in a group are merged, by
 *   giving the children of each a home in the leader.
 *
 * It is kept up to date at a cost that follows the change: renaming a directory touches one item.
 * Each item whose standing changes is put on catalog.changed. */
#pragma once

#include "node/folder/catalog.h"

/* For the catalog: before an item's record changes, after it has, and before the item is freed. */
void view_withdraw(struct catalog *catalog, struct item *item);
void view_enter(struct catalog *catalog, struct item *item);
void view_forget(struct catalog *catalog, struct item *item);

/* Brings the view up to date. Everything below needs that. */
void view_settle(struct catalog *catalog);

static inline bool view_is_present(const struct item *item)
{
    return item->home != NULL;
}

static inline bool view_is_shown(const struct item *item)
{
    return item->home != NULL && item->leader == item;
}

/* The recorded parent, unless the item is grounded. NULL for the root. */
struct item *view_parent(struct catalog *catalog, const struct item *item);
/* The next member of the group at a name in a shown directory: after `member`, or the first. */
struct item *view_member(struct catalog *catalog, const struct item *home, const char *name,
                         const struct item *member);
/* The item that is shown there, or NULL. */
struct item *view_lookup(struct catalog *catalog, const struct item *home, const char *name);
/* Whether its recorded parents lead back to it. */
bool view_is_in_cycle(struct item *item);
size_t view_depth(struct catalog *catalog, const struct item *item);
/* Appends where the item is or, for a tombstone, would be. */
void view_path(const struct item *item, struct buffer *to);
