#include "harness/folder/liveness.h"

#include <inttypes.h>

#include "harness/check/finding.h"
#include "harness/folder/facts.h"

/* A tombstone that expired after the last collection, but before the capture, is no fault. */
#define EXPIRY_GRACE_NS (60 * SECOND)

static int64_t last_clock_offset_ns(const struct history *history, size_t node)
{
    int64_t offset_ns = 0;
    ARRAY_EACH (event, &history->events) {
        if (event->kind == EVENT_CLOCK && event->node == node)
            offset_ns = event->clock_offset_ns;
    }
    return offset_ns;
}

static double age_ns(const struct inspected_record *tombstone, double now_ns)
{
    int64_t newest_ns = INT64_MIN;
    /* A loser that it carries has its own time in which to reach the members. */
    for (size_t i = 0; i < tombstone->version_count; i++)
        newest_ns = MAX(newest_ns, tombstone->versions[i].time_ns);
    return now_ns - (double)newest_ns;
}

/* `all_have_it`: the node can know that every member has its tombstones. */
static void judge_tombstones(struct judge *judge, struct findings *findings, size_t node,
                             const struct node_image *image, bool all_have_it)
{
    const struct folder_inspection *database = &image->database;
    const struct history *history = judge->history;
    bool *is_parent = arena_new(judge->arena, database->record_count, sizeof *is_parent);
    for (size_t i = 0; i < database->record_count; i++) {
        const struct inspected_record *parent = find_record(database, database->records[i].parent);
        if (parent)
            is_parent[parent - database->records] = true;
    }
    double now_ns = (double)image->wall_ns + (double)last_clock_offset_ns(history, node);
    for (size_t i = 0; i < database->record_count; i++) {
        const struct inspected_record *record = &database->records[i];
        if (record->standing != STANDING_TOMBSTONE || is_parent[i])
            continue;
        bool expired =
            age_ns(record, now_ns) - EXPIRY_GRACE_NS > (double)history->setup.tombstone_ttl_ns;
        if (expired || all_have_it)
            FOUND_AT(findings, judge->arena,
                     (record_place(record), history->setup.names[node], NULL),
                     "%s: %s keeps its tombstone, though %s", show_record(judge->arena, record),
                     history->setup.names[node], expired ? "it has expired" : "every node has it");
    }
}

/* Whether the last converge completed, with every node taking part. */
static bool ended_converged(const struct history *history)
{
    size_t count = history->setup.node_count;
    for (size_t i = history->events.count; i-- > 0;) {
        const struct history_event *event = &history->events.items[i];
        if (event->kind != EVENT_CONVERGE)
            continue;
        bool all = event->ok && event->reach;
        for (size_t node = 0; all && node < count; node++)
            all = event->reach[node * count + node];
        return all;
    }
    return false;
}

struct check_result check_gc_complete(struct judge *judge)
{
    const struct history_setup *setup = &judge->history->setup;
    const struct capture *final = history_last_capture(judge->history, CAPTURE_FINAL);
    if (!ended_converged(judge->history))
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "the run did not end with every node converged"};
    const bool *paths = history_paths(&judge->history->setup, &judge->arena->allocator);
    bool all_have_them = !setup->timeout_only;
    for (size_t node = 0; node < setup->node_count; node++)
        all_have_them &= group_leader(paths, setup->node_count, node) == 0;
    struct findings findings = {0};
    for (size_t node = 0; node < setup->node_count; node++) {
        const struct node_image *image = &final->nodes[node];
        if (image->database.unreferenced_chunks)
            FOUND_AT(&findings, judge->arena, (NULL, setup->names[node], NULL),
                     "%s keeps chunks that nothing needs (%" PRIu64 ")", setup->names[node],
                     image->database.unreferenced_chunks);
        judge_tombstones(judge, &findings, node, image, all_have_them);
    }
    return findings_result(&findings, judge, "%s",
                           show_count(judge, setup->node_count, "node", "nodes"));
}

/* The first time that the cluster was in some state, since its users last did anything. */
struct visit {
    struct table_link link;
    size_t position;
    uint64_t clock;
};

/* It rises whenever a node gives a record a new place, and at no other time. */
static uint64_t highest_place_clock(const struct capture *capture)
{
    uint64_t highest = 0;
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct folder_inspection *database = &capture->nodes[node].database;
        for (size_t i = 0; i < database->record_count; i++)
            highest = MAX(highest, database->records[i].place_clock);
    }
    return highest;
}

struct trail {
    struct table visits;
    uint64_t last_fingerprint;
};

/* Notes a state. Gives an earlier visit to it, if the cluster has left it and rewritten records. */
static const struct visit *revisit(struct trail *trail, const struct capture *capture,
                                   size_t position, struct arena *arena)
{
    uint64_t fingerprint = capture_fingerprint(capture, arena);
    uint64_t clock = highest_place_clock(capture);
    bool moved = fingerprint != trail->last_fingerprint;
    trail->last_fingerprint = fingerprint;
    TABLE_EACH (earlier, &trail->visits, fingerprint, struct visit, link)
        return moved && clock > earlier->clock ? earlier : NULL;
    struct visit *visit = arena_new(arena, 1, sizeof *visit);
    *visit = (struct visit){.position = position, .clock = clock};
    table_insert(&trail->visits, &visit->link, fingerprint);
    return NULL;
}

/* A record whose place is newer than `clock`. */
static struct suspect find_rewritten(struct judge *judge, const struct capture *capture,
                                     uint64_t clock)
{
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct folder_inspection *database = &capture->nodes[node].database;
        for (size_t i = 0; i < database->record_count; i++) {
            if (database->records[i].place_clock > clock)
                return (struct suspect){record_place(&database->records[i]),
                                        {judge->history->setup.names[node]}};
        }
    }
    return (struct suspect){"", {""}};
}

struct check_result check_no_livelock(struct judge *judge)
{
    const struct history *history = judge->history;
    struct trail trail = {.visits.allocator = &judge->arena->allocator};
    struct findings findings = {0};
    size_t syncs = 0;
    for (size_t i = 0; i < history->events.count && !findings.count; i++) {
        const struct history_event *event = &history->events.items[i];
        if ((event->kind == EVENT_OPERATION && event->operation.kind != OPERATION_READ) ||
            (event->kind == EVENT_ACTION &&
             (action_loses_data(event->action) || event->action == ACTION_POWER_CUT)))
            table_free(&trail.visits);
        if (event->kind != EVENT_CAPTURE || event->capture->reason != CAPTURE_SYNC)
            continue;
        syncs++;
        const struct visit *earlier = revisit(&trail, event->capture, i, judge->arena);
        if (!earlier)
            continue;
        findings.suspect = find_rewritten(judge, event->capture, earlier->clock);
        FOUND(&findings, judge->arena,
              "syncs rewrote %s on %s, and yet history line %zu finds the cluster as line %zu did",
              show_path(judge->arena, findings.suspect.path), findings.suspect.nodes[0], i + 2,
              earlier->position + 2);
    }
    if (!history->setup.manual_sync || syncs == 0)
        return (struct check_result){.verdict = VERDICT_SKIPPED,
                                     .detail = "needs sync steps under sync: manual"};
    return findings_result(&findings, judge, "%s", show_count(judge, syncs, "sync", "syncs"));
}
