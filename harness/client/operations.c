#include "harness/client/operations.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "harness/workload/entry.h"

struct copying {
    struct errand *errand;
    struct shelf *from, *to;
    bool (*copy_file)(const struct copying *copying, const char *from, const struct shelf_item *to,
                      struct error *error);
    struct shelf_item top, destination;
};

static const char *name_of_end(const char *path, const char *stream)
{
    return path ? path : stream;
}

/* Where a shelf cannot tell, a path is taken to be a file's, and a call then finds out. */
static bool look_up(struct shelf *shelf, const struct named_path *named, struct shelf_item *item,
                    struct error *error)
{
    if (named->path && shelf->look)
        return shelf->look(shelf, named->path, item, error);
    *item = (struct shelf_item){named->path, .exists = true, .mode = MODE_NONE,
                                .type = named->wants_directory ? FILE_DIRECTORY : FILE_REGULAR};
    return true;
}

static bool find(struct errand *errand, struct shelf *shelf, const struct named_path *named,
                 struct shelf_item *item, struct error *error)
{
    errand->path = named->path;
    if (!look_up(shelf, named, item, error))
        return false;
    if (!item->exists)
        return errand_fail(errand, named->path, ENOENT, error);
    return !named->wants_directory || item->type == FILE_DIRECTORY ||
           errand_fail(errand, named->path, ENOTDIR, error);
}

static bool list_below(struct shelf *shelf, const struct shelf_item *top, struct shelf_items *items,
                       struct error *error)
{
    return shelf->list
               ? shelf->list(shelf, top, items, error)
               : error_input(error, "this cluster cannot list what it holds; name one file");
}

static bool finish(struct shelf *shelf, struct error *error)
{
    return !shelf->finish || shelf->finish(shelf, error);
}

static bool settle_destination(struct copying *copying, const char *name, struct named_path *named,
                               struct error *error)
{
    struct errand *errand = copying->errand;
    struct shelf_item *there = &copying->destination;
    bool is_tree = copying->top.type == FILE_DIRECTORY;
    if (!look_up(copying->to, named, there, error))
        return false;
    bool is_directory = there->exists ? there->type == FILE_DIRECTORY : named->wants_directory;
    if (named->wants_directory && !is_directory)
        return errand_fail(errand, named->path, ENOTDIR, error);
    if (is_directory && !is_tree && !name)
        return error_input(error, "%s is a directory; give the file a name",
                           errand_shown(errand, named->path));
    if (is_directory && name) {
        struct shelf_item parent = {named->path, .type = FILE_DIRECTORY, .mode = MODE_NONE};
        if (!there->exists && copying->to->make && !copying->to->make(copying->to, &parent, error))
            return false;
        *named = (struct named_path){.path = path_join(errand->arena, named->path, name)};
        if (!look_up(copying->to, named, there, error))
            return false;
    }
    bool is_stream = !named->path || (there->exists && there->type == FILE_SPECIAL);
    if (is_stream && (is_tree || copying->top.type == FILE_LINK))
        return error_input(error, "%s is not a file, so it cannot go to %s",
                           errand_shown(errand, copying->top.path),
                           errand_shown(errand, name_of_end(named->path, "standard output")));
    return !there->exists || !copying->to->look || is_tree == (there->type == FILE_DIRECTORY) ||
           errand_fail(errand, named->path, is_tree ? ENOTDIR : EISDIR, error);
}

static bool is_below(const char *path, const char *directory)
{
    size_t size = strlen(directory);
    return strncmp(path, directory, size) == 0 && path[size] == '/';
}

/* Why the item at this index cannot be copied, or NULL. */
static const char *obstacle(const struct copying *copying, const struct shelf_items *items,
                            size_t index)
{
    const struct shelf_item *item = &items->items[index];
    if (item->type == FILE_SPECIAL)
        return "it is a pipe, a socket or a device";
    if (copying->to->make || item->type == FILE_REGULAR)
        return NULL;
    if (item->type == FILE_LINK)
        return "this cluster keeps no links";
    bool is_empty = index + 1 == items->count || (index > 0 && !is_below(item[1].path, item->path));
    return is_empty ? "this cluster keeps no empty directories" : NULL;
}

static bool copy_item(const struct copying *copying, const struct shelf_item *item,
                      const char *path, struct error *error)
{
    struct shelf_item copy = *item;
    copy.path = path;
    copying->errand->path = name_of_end(item->path, path);
    copying->errand->file_count += item->type != FILE_DIRECTORY;
    if (item->type == FILE_DIRECTORY || item->type == FILE_LINK)
        return !copying->to->make || copying->to->make(copying->to, &copy, error);
    return copying->copy_file(copying, item->path, &copy, error);
}

/* A listing of files alone implies their directories. */
static bool make_implied(const struct copying *copying, char *path, struct error *error)
{
    struct shelf_item directory = {path, .type = FILE_DIRECTORY, .mode = MODE_NONE};
    char *slash = path + strlen(copying->destination.path);
    bool made = true;
    while (made && (slash = strchr(slash + 1, '/'))) {
        *slash = '\0';
        made = copying->to->make(copying->to, &directory, error);
        *slash = '/';
    }
    return made;
}

static bool copy_below(const struct copying *copying, const struct shelf_item *item,
                       struct error *error)
{
    struct errand *errand = copying->errand;
    const char *rest = item->path + strlen(copying->top.path), *clean = "";
    rest += *rest == '/';
    /* A name from the cluster must not lead out of the directory that the user gave. */
    if (!path_clean(rest, &clean, errand->arena, error) || !*clean) {
        errand_skip(errand, item->path, "no file in a directory can have that name");
        return true;
    }
    char *path = path_join(errand->arena, copying->destination.path, clean);
    if (!*copying->destination.path && path_is_own(path) && copying->to->make) {
        errand_skip(errand, item->path, "that name is the node's own");
        return true;
    }
    return errand_go_on(errand, error) &&
           (copying->from->make || make_implied(copying, path, error)) &&
           copy_item(copying, item, path, error);
}

/* Each would take a whole timeout to fail, so after the first the others are only named. */
static bool copy_unavailable(const struct copying *copying, const struct shelf_items *items,
                             struct error *error)
{
    bool copied = true;
    ARRAY_EACH (item, items) {
        if (item->is_unavailable && copied)
            copied = copy_below(copying, item, error);
        else if (item->is_unavailable)
            errand_skip(copying->errand, item->path, "some of it is on no live node");
    }
    return copied;
}

static bool copy_tree(const struct copying *copying, struct error *error)
{
    struct errand *errand = copying->errand;
    struct shelf_items items = {0};
    if (!list_below(copying->from, &copying->top, &items, error))
        return false;
    ARRAY_EACH (item, &items)
        errand->total_bytes += item->size;
    bool is_there = copying->destination.exists;
    if (!is_there && !copy_item(copying, &copying->top, copying->destination.path, error))
        return false;
    for (size_t i = 0; i < items.count; i++) {
        const struct shelf_item *item = &items.items[i];
        const char *reason = obstacle(copying, &items, i);
        if (reason)
            errand_skip(errand, item->path, reason);
        else if (strcmp(item->path, copying->top.path) != 0 && !item->is_unavailable &&
                 !copy_below(copying, item, error))
            return false;
    }
    return copy_unavailable(copying, &items, error);
}

static bool copy(struct copying *copying, const struct named_path *from, struct named_path *to,
                 struct error *error)
{
    if (!find(copying->errand, copying->from, from, &copying->top, error) ||
        !settle_destination(copying, from->name, to, error))
        return false;
    copying->errand->total_bytes = copying->top.size;
    return (copying->top.type == FILE_DIRECTORY
                ? copy_tree(copying, error)
                : copy_item(copying, &copying->top, to->path, error)) &&
           finish(copying->to, error);
}

static bool put_file(const struct copying *copying, const char *from, const struct shelf_item *to,
                     struct error *error)
{
    struct intake intake;
    if (!intake_open(&intake, copying->errand, from, name_of_end(from, "standard input"), error))
        return false;
    bool stored = copying->to->store(copying->to, to, &intake, error);
    intake_close(&intake);
    return stored;
}

bool client_put(struct errand *errand, const struct foothold *foothold,
                const struct named_path *local, struct named_path *remote, struct error *error)
{
    struct copying copying = {errand, foothold->machine, foothold->cluster, .copy_file = put_file};
    return copy(&copying, local, remote, error);
}

static bool get_file(const struct copying *copying, const char *from, const struct shelf_item *to,
                     struct error *error)
{
    struct outlet outlet;
    struct outlet_plan plan = {to->path, name_of_end(to->path, "standard output"), to->mode,
                               .follows_link = copying->top.type != FILE_DIRECTORY};
    bool fetched = outlet_open(&outlet, copying->errand, plan, error) &&
                   copying->from->fetch(copying->from, from, &outlet, error) &&
                   outlet_commit(&outlet, error);
    outlet_close(&outlet);
    /* A reader such as `head` has had all that it wants. */
    return fetched || outlet.has_lost_reader;
}

bool client_get(struct errand *errand, const struct foothold *foothold,
                const struct named_path *remote, struct named_path *local, struct error *error)
{
    struct copying copying = {errand, foothold->cluster, foothold->machine, .copy_file = get_file};
    return copy(&copying, remote, local, error);
}

bool client_list(struct errand *errand, const struct foothold *foothold,
                 const struct named_path *remote, struct shelf_items *items, struct error *error)
{
    struct shelf_item top;
    if (!find(errand, foothold->cluster, remote, &top, error) ||
        !list_below(foothold->cluster, &top, items, error))
        return false;
    if (items->count && items->items[0].type == FILE_DIRECTORY) {
        items->items++;
        items->count--;
    }
    return true;
}

bool client_remove(struct errand *errand, const struct foothold *foothold,
                   const struct named_path *remote, bool is_recursive, struct error *error)
{
    assert(remote->path);
    struct shelf *cluster = foothold->cluster;
    struct shelf_item top;
    struct shelf_items items = {0};
    if (!find(errand, cluster, remote, &top, error))
        return false;
    if (top.type != FILE_DIRECTORY)
        *ARRAY_ADD(&errand->arena->allocator, &items) = top;
    else if (!is_recursive)
        return error_input(error, "%s is a directory; --recursive removes it and all that it holds",
                           errand_shown(errand, top.path));
    else if (!list_below(cluster, &top, &items, error))
        return false;
    while (items.count > 0) {
        const struct shelf_item *item = &items.items[--items.count];
        errand->path = item->path;
        if (!errand_go_on(errand, error) || (*item->path && !cluster->remove(cluster, item, error)))
            return false;
        errand->file_count += item->type != FILE_DIRECTORY;
    }
    return finish(cluster, error);
}
