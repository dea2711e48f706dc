#include "harness/check/difference.h"

#include <inttypes.h>

#include "base/text.h"

enum {
    MOST_SHOWN = 3
};

struct side {
    const char *name;
    const struct file_entry *entry;
};

bool entries_differ(const struct file_entry *one, const struct file_entry *other)
{
    if (one->unreadable || other->unreadable)
        return one->exists != other->exists;
    return !entry_same_content(one, other) || one->mode != other->mode ||
           one->mtime_ns != other->mtime_ns;
}

static void describe_side(struct buffer *to, struct side side, const struct file_entry *other)
{
    buffer_printf(to, "%s has ", side.name);
    if (!entry_same_content(side.entry, other))
        entry_describe(to, side.entry);
    else if (side.entry->mode != other->mode)
        buffer_printf(to, "mode %03o", side.entry->mode);
    else
        buffer_printf(to, "mtime %" PRId64 " ns", side.entry->mtime_ns);
}

static void describe(struct buffer *to, const char *path, struct side one, struct side other)
{
    text_escape(to, bytes_of_text(path));
    buffer_append_text(to, ": ");
    describe_side(to, one, other.entry);
    buffer_append_text(to, ", ");
    describe_side(to, other, one.entry);
}

bool difference_next(struct difference *walk)
{
    static const struct file_entry absent;
    const struct listing *one = walk->one, *other = walk->other;
    while (walk->one_at < one->count || walk->other_at < other->count) {
        size_t i = walk->one_at, j = walk->other_at;
        int order = i == one->count     ? 1
                    : j == other->count ? -1
                                        : path_compare(one->items[i].path, other->items[j].path);
        walk->path = order <= 0 ? one->items[i].path : other->items[j].path;
        walk->in_one = order <= 0 ? &one->items[walk->one_at++].entry : &absent;
        walk->in_other = order >= 0 ? &other->items[walk->other_at++].entry : &absent;
        if (entries_differ(walk->in_one, walk->in_other))
            return true;
    }
    return false;
}

bool difference_of_listings(struct buffer *to, const char *one_name, const struct listing *one,
                            const char *other_name, const struct listing *other)
{
    size_t count = 0;
    for (struct difference walk = {.one = one, .other = other}; difference_next(&walk);) {
        if (++count > MOST_SHOWN || !to)
            continue;
        buffer_append_text(to, count > 1 ? "; " : "");
        describe(to, walk.path, (struct side){one_name, walk.in_one},
                 (struct side){other_name, walk.in_other});
    }
    if (to && count > MOST_SHOWN)
        buffer_printf(to, "; and %zu more paths", count - MOST_SHOWN);
    return count > 0;
}

bool difference_in_cluster(struct buffer *to, const struct history_setup *setup,
                           struct cluster *cluster, const bool *reach)
{
    size_t count = setup->node_count;
    struct capture *capture = capture_new(NULL, CAPTURE_FINAL, count);
    for (size_t node = 0; node < count; node++) {
        if (reach[node * count + node])
            capture_read_files(capture, node, cluster->volume(cluster, node));
    }
    /* Nodes that reach each other come first: a node downstream may rightly have more. */
    bool differ = false;
    for (int mutual = 1; mutual >= 0; mutual--) {
        for (size_t pair = 0; pair < count * count && !differ; pair++) {
            size_t from = pair / count;
            size_t into = pair % count;
            if (from != into && reach[pair] && reach[into * count + from] == mutual)
                differ =
                    difference_of_listings(to, setup->names[from], &capture->nodes[from].folder,
                                           setup->names[into], &capture->nodes[into].folder);
        }
    }
    capture_free(capture);
    return differ;
}
