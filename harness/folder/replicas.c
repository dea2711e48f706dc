#include "harness/folder/replicas.h"

#include "harness/check/difference.h"
#include "harness/check/finding.h"
#include "harness/folder/facts.h"

static void suspect_difference(struct findings *findings, const struct listing *one,
                               const struct listing *other, const char *node,
                               const char *other_node)
{
    struct difference difference = {.one = one, .other = other};
    if (difference_next(&difference))
        findings_suspect(findings, difference.path, node, other_node);
}

static void compare(struct judge *judge, struct findings *findings, const char *one_name,
                    const struct listing *one, const char *other_name, const struct listing *other)
{
    struct buffer text = {.allocator = &judge->arena->allocator};
    if (difference_of_listings(&text, one_name, one, other_name, other))
        FOUND(findings, judge->arena, "%s", buffer_text(&text));
}

/* For each node, whether its user changed anything. */
static const bool *find_sources(struct judge *judge, bool *rolled_back)
{
    bool *sources = arena_new(judge->arena, judge->history->setup.node_count, sizeof *sources);
    struct past past = {0};
    ARRAY_EACH (event, &judge->history->events) {
        past_add(&past, event);
        if (event->kind == EVENT_OPERATION && event->operation.kind != OPERATION_READ)
            sources[event->node] |= event->operation.outcome.effect_count > 0;
    }
    *rolled_back = past.rolled_back;
    return sources;
}

/* Whether all that `to` can have came through `from`, so that the two must be equal. */
static bool has_nothing_else(struct judge *judge, const bool *paths, size_t from, size_t to)
{
    size_t count = judge->history->setup.node_count;
    bool rolled_back;
    const bool *sources = find_sources(judge, &rolled_back);
    for (size_t node = 0; node < count; node++) {
        if (sources[node] && paths[node * count + to] && !paths[node * count + from])
            return false;
    }
    return !rolled_back;
}

/* `to` has a path from `from`. */
static void judge_pair(struct judge *judge, struct findings *findings, const struct capture *final,
                       const bool *paths, size_t from, size_t to)
{
    const char *const *names = judge->history->setup.names;
    const struct node_image *sender = &final->nodes[from];
    const struct node_image *receiver = &final->nodes[to];
    bool mutual = paths[to * final->node_count + from];
    size_t before = findings->count;
    if (mutual || has_nothing_else(judge, paths, from, to)) {
        suspect_difference(findings, &sender->folder, &receiver->folder, names[from], names[to]);
        compare(judge, findings, names[from], &sender->folder, names[to], &receiver->folder);
    }
    if (findings->count > before || !sender->has_database || !receiver->has_database)
        return;
    const struct vector *sent = &sender->database.knowledge;
    const struct vector *held = &receiver->database.knowledge;
    bool ahead = mutual && !vector_covers(sent, held);
    if (ahead || !vector_covers(held, sent))
        FOUND_AT(findings, judge->arena, (NULL, names[to], names[from]),
                 "%s lacks versions that %s has", names[ahead ? from : to],
                 names[ahead ? to : from]);
}

struct check_result check_converged(struct judge *judge)
{
    const struct capture *final = history_last_capture(judge->history, CAPTURE_FINAL);
    const bool *paths = history_paths(&judge->history->setup, &judge->arena->allocator);
    size_t count = final->node_count;
    size_t entries = 0;
    struct findings findings = {.undecided = find_unreadable(judge, final)};
    for (size_t to = 0; to < count; to++) {
        size_t leader = group_leader(paths, count, to);
        entries = MAX(entries, final->nodes[to].folder.count);
        /* A group's leader stands for it among the other groups. */
        for (size_t from = 0; from < count; from++) {
            if (from != to && paths[from * count + to] &&
                (leader == to ? group_leader(paths, count, from) == from : from == leader))
                judge_pair(judge, &findings, final, paths, from, to);
        }
    }
    return findings_result(&findings, judge, "%s, %s", show_count(judge, count, "node", "nodes"),
                           show_count(judge, entries, "entry", "entries"));
}

static int compare_listed(const void *a, const void *b)
{
    return path_compare(((const struct listed *)a)->path, ((const struct listed *)b)->path);
}

/* The tree that a database says is in its folder. */
static struct listing shown_tree(const struct folder_inspection *database, struct arena *arena)
{
    struct listing listing = {arena_new(arena, database->record_count, sizeof *listing.items), 0,
                              0};
    for (size_t i = 0; i < database->record_count; i++) {
        const struct inspected_record *record = &database->records[i];
        if (record->standing != STANDING_SHOWN || !record->path)
            continue;
        struct file_entry entry = {.exists = true, .type = (uint8_t)record->type};
        entry.mode = record->type == FILE_LINK ? 0 : record->mode;
        if (record->shown && record->type != FILE_DIRECTORY) {
            entry.size = record->shown->content.size;
            entry.digest = record->shown->content.digest;
            entry.mtime_ns = record->type == FILE_REGULAR ? record->shown->time_ns : 0;
        }
        listing.items[listing.count++] = (struct listed){record->path, entry};
    }
    array_sort(listing.items, listing.count, sizeof *listing.items, compare_listed);
    return listing;
}

struct check_result check_local_consistency(struct judge *judge)
{
    const struct capture *final = history_last_capture(judge->history, CAPTURE_FINAL);
    struct findings findings = {.undecided = find_unreadable(judge, final)};
    struct arena *arena = judge->arena;
    for (size_t node = 0; node < final->node_count; node++) {
        const struct node_image *image = &final->nodes[node];
        const char *name = judge->history->setup.names[node];
        struct listing shown = shown_tree(&image->database, arena);
        suspect_difference(&findings, &shown, &image->folder, name, NULL);
        if (difference_of_listings(NULL, "", &shown, "", &image->folder))
            compare(judge, &findings, arena_printf(arena, "%s's database", name), &shown,
                    "its folder", &image->folder);
        if (image->database.unsaved_count)
            FOUND_AT(&findings, arena, (NULL, name, NULL),
                     "%s has yet to write %zu of its conflict copies", name,
                     image->database.unsaved_count);
    }
    return findings_result(&findings, judge, "%s",
                           show_count(judge, final->node_count, "node", "nodes"));
}
