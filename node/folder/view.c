#include "node/folder/view.h"

#include <string.h>

#include "node/folder/path.h"

static uint64_t name_hash(const struct item *home, const char *name)
{
    return hash_text(dot_hash(home->record.id), name);
}

struct item *view_member(struct catalog *catalog, const struct item *home, const char *name,
                         const struct item *member)
{
    uint64_t hash = member ? member->by_name.hash : name_hash(home, name);
    for (;;) {
        struct item *next = table_find(&catalog->by_name, member ? &member->by_name : NULL, hash,
                                       offsetof(struct item, by_name));
        if (!next || (next->home == home && strcmp(next->record.name, name) == 0))
            return next;
        member = next;
    }
}

struct item *view_lookup(struct catalog *catalog, const struct item *home, const char *name)
{
    struct item *member = view_member(catalog, home, name, NULL);
    return member ? member->leader : NULL;
}

struct item *view_parent(struct catalog *catalog, const struct item *item)
{
    return item->grounded ? &catalog->root : item->parent;
}

/* Items on `moved` get their turn later, and must stay there until they have a parent. */
static void mark_stale(struct catalog *catalog, struct item *item)
{
    struct list *link = &catalog_extra(catalog, item)->stale_link;
    if (item != &catalog->root && !list_linked(link))
        list_append(&catalog->stale, link);
}

static void set_leader(struct catalog *catalog, struct item *item, struct item *leader)
{
    if (item->leader == leader)
        return;
    item->leader = leader;
    list_append(&catalog->changed, &item->changed_link);
    if (item->record.type != FILE_DIRECTORY)
        return;
    LIST_EACH (child, &item->extra->children, struct item, sibling_link)
        mark_stale(catalog, child);
}

static bool leads(const struct item *a, const struct item *b)
{
    bool a_is_directory = a->record.type == FILE_DIRECTORY;
    if (a_is_directory != (b->record.type == FILE_DIRECTORY))
        return a_is_directory;
    if (!a_is_directory) {
        int64_t a_ns = record_shown(&a->record)->time_ns, b_ns = record_shown(&b->record)->time_ns;
        if (a_ns != b_ns)
            return a_ns > b_ns;
    }
    return dot_compare(a->record.id, b->record.id) < 0;
}

static void elect(struct catalog *catalog, const struct item *home, const char *name)
{
    struct item *first = view_member(catalog, home, name, NULL), *leader = first;
    for (struct item *member = first; member; member = view_member(catalog, home, name, member)) {
        if (leads(member, leader))
            leader = member;
    }
    /* The leader's content may have changed even where the leader has not. */
    for (struct item *member = first; member; member = view_member(catalog, home, name, member)) {
        set_leader(catalog, member, leader);
        list_append(&catalog->changed, &member->changed_link);
    }
}

static void set_home(struct catalog *catalog, struct item *item, struct item *home)
{
    struct item *old = item->home;
    if (old == home)
        return;
    if (old) {
        table_remove(&catalog->by_name, &item->by_name);
        item->home = NULL;
        set_leader(catalog, item, item);
        list_append(&catalog->changed, &item->changed_link);
        elect(catalog, old, item->record.name);
    }
    if (home) {
        item->home = home;
        table_insert(&catalog->by_name, &item->by_name, name_hash(home, item->record.name));
        elect(catalog, home, item->record.name);
    }
}

/* Makes the item count towards the presence of `parent`, and of no other. */
static void count_in(struct catalog *catalog, struct item *item, struct item *parent)
{
    struct item *old = item->counted_in;
    if (old == parent)
        return;
    item->counted_in = parent;
    if (old && --old->extra->present_children == 0)
        mark_stale(catalog, old);
    if (parent && parent->extra->present_children++ == 0)
        mark_stale(catalog, parent);
}

static void refresh(struct catalog *catalog, struct item *item)
{
    bool present = item->extra->present_children > 0 || record_shown(&item->record);
    struct item *parent = present ? view_parent(catalog, item) : NULL;
    count_in(catalog, item, parent);
    set_home(catalog, item, parent ? parent->leader : NULL);
}

/* If the item's recorded parents lead back to it: the one among them that was moved longest ago. */
static struct item *oldest_of_cycle(struct item *item)
{
    struct item *oldest = item, *behind = item;
    size_t steps = 0;
    for (struct item *at = item->parent; at != item; at = at->parent) {
        /* Brent's test, for a way up that ends in some other cycle. */
        if (!at || (at == behind && steps > 0))
            return NULL;
        steps++;
        if ((steps & (steps - 1)) == 0)
            behind = at;
        int order = stamp_compare(at->record.place_stamp, oldest->record.place_stamp);
        if (order < 0 || (order == 0 && dot_compare(at->record.id, oldest->record.id) < 0))
            oldest = at;
    }
    return oldest;
}

bool view_is_in_cycle(struct item *item)
{
    return oldest_of_cycle(item) != NULL;
}

static void unground(struct catalog *catalog, size_t index)
{
    catalog->grounded.items[index]->grounded = false;
    catalog->grounded.items[index] = catalog->grounded.items[--catalog->grounded.count];
}

static void attach_moved(struct catalog *catalog)
{
    LIST_EACH (moved, &catalog->moved, struct item_extra, stale_link) {
        struct item *item = moved->item, *parent = catalog_find(catalog, item->record.parent);
        /* Only a damaged store or a faulty peer gives a bad parent. The file is shown anyway. */
        item->parent = parent && parent->record.type == FILE_DIRECTORY ? parent : &catalog->root;
        list_append(&item->parent->extra->children, &item->sibling_link);
    }
    for (size_t i = catalog->grounded.count; i-- > 0;) {
        struct item *item = catalog->grounded.items[i];
        if (oldest_of_cycle(item) != item) {
            unground(catalog, i);
            mark_stale(catalog, item);
        }
    }
    LIST_EACH (moved, &catalog->moved, struct item_extra, stale_link) {
        struct item *item = moved->item;
        struct item *oldest = item->record.type == FILE_DIRECTORY ? oldest_of_cycle(item) : NULL;
        if (oldest && !oldest->grounded) {
            oldest->grounded = true;
            *ARRAY_ADD(catalog->allocator, &catalog->grounded) = oldest;
            mark_stale(catalog, oldest);
        }
    }
    list_splice(&catalog->stale, &catalog->moved);
}

void view_settle(struct catalog *catalog)
{
    if (!list_empty(&catalog->moved))
        attach_moved(catalog);
    while (!list_empty(&catalog->stale)) {
        struct item *item = LIST_FIRST(&catalog->stale, struct item_extra, stale_link)->item;
        list_remove(&item->extra->stale_link);
        refresh(catalog, item);
        catalog_rest(catalog, item);
    }
}

void view_withdraw(struct catalog *catalog, struct item *item)
{
    set_home(catalog, item, NULL);
}

void view_enter(struct catalog *catalog, struct item *item)
{
    list_append(&catalog->moved, &catalog_extra(catalog, item)->stale_link);
    list_append(&catalog->changed, &item->changed_link);
}

void view_forget(struct catalog *catalog, struct item *item)
{
    for (size_t i = catalog->grounded.count; i-- > 0;) {
        if (catalog->grounded.items[i] == item)
            unground(catalog, i);
    }
    LIST_EACH (child, &item->extra->children, struct item, sibling_link)
        list_remove(&child->sibling_link);
    list_remove(&item->sibling_link);
    list_remove(&item->extra->stale_link);
}

size_t view_depth(struct catalog *catalog, const struct item *item)
{
    size_t depth = 0;
    for (; item != &catalog->root; item = view_parent(catalog, item))
        depth++;
    return depth;
}

static const char *climb(const void **at)
{
    const struct item *item = *at;
    if (!item || !item->parent)
        return NULL;
    *at = item->grounded ? NULL : item->parent;
    return item->record.name;
}

void view_path(const struct item *item, struct buffer *to)
{
    path_append(to, item, climb);
}
