/* The check `global-view`, on the final capture. */
#include "harness/cache/checks.h"

#include "harness/cache/single_store.h"
#include "harness/cache/wording.h"
#include "harness/check/finding.h"
#include "node/cache/interpretation.h"
#include "node/cache/rows.h"
#include "proto/message.h"

/* What one node has of a key. */
struct key_holding {
    struct key_holding *lower;
    size_t node;
    struct layer layer;
    bool is_copy; /* a cache's line with no pending changes */
};

struct viewer {
    struct judge *judge;
    struct past_requests *past;
    ARRAY(struct key_holding *) tops; /* for each key */
    struct findings findings;
    struct layer *layers; /* room for those of one key */
    struct buffer view;
    size_t pending_count;
};

static void add_rows(struct viewer *viewer, size_t node, ProtobufCBinaryData rows, bool are_copies)
{
    struct arena *arena = viewer->judge->arena;
    const struct tier *tier = &viewer->past->hierarchy.tiers[node];
    struct bytes rest = message_bytes(rows), name, state;
    while (rows_next(&rest, &name, &state)) {
        size_t key = past_key(viewer->past, node, name)->number;
        while (viewer->tops.count <= key)
            ARRAY_ADD(&arena->allocator, &viewer->tops);
        struct key_holding *lower = viewer->tops.items[key];
        if (lower && lower->node == node)
            break;
        bool is_pending = tier->role == ROLE_CACHE && !are_copies;
        struct key_holding *holding = viewer->tops.items[key] =
            arena_new(arena, 1, sizeof *holding);
        *holding = (struct key_holding){lower, node, {state, is_pending}, are_copies};
        viewer->pending_count += is_pending;
    }
    if (rest.size)
        viewer->findings.undecided = arena_printf(arena, "the facts of %s are damaged", tier->name);
}

static void stack_layers(struct viewer *viewer, const struct capture *capture)
{
    const struct hierarchy *hierarchy = &viewer->past->hierarchy;
    for (size_t height = 0; height <= HIERARCHY_MAX_HEIGHT; height++) {
        for (size_t node = 0; node < hierarchy->count; node++) {
            const Cache__Facts *facts = (const Cache__Facts *)capture->nodes[node].facts;
            if (!facts || hierarchy->tiers[node].height != height)
                continue;
            add_rows(viewer, node, facts->durable, false);
            add_rows(viewer, node, facts->listed, true);
        }
    }
}

static struct bytes view_from(struct viewer *viewer, const struct past_key *key,
                              const struct key_holding *top)
{
    size_t count = 0;
    for (; top; top = top->lower)
        viewer->layers[count++] = top->layer;
    if (count == 1 && !viewer->layers[0].is_pending)
        return viewer->layers[0].state;
    interpretation_global_view(&viewer->view, key->name, viewer->layers, count);
    return buffer_bytes(&viewer->view);
}

static const char *show_state(struct viewer *viewer, struct bytes state)
{
    struct buffer text = {.allocator = &viewer->judge->arena->allocator};
    state_show(&text, state);
    return buffer_text(&text);
}

/* Projection alone would let a copy hide that the nodes below have lost its key. */
static void check_copies(struct viewer *viewer, const struct past_key *key,
                         const struct key_holding *top)
{
    for (; top; top = top->lower) {
        if (!top->is_copy)
            continue;
        const struct tier *tiers = viewer->past->hierarchy.tiers;
        const struct key_holding *lower = top->lower;
        while (lower && tiers[lower->node].height == tiers[top->node].height)
            lower = lower->lower;
        struct bytes below = view_from(viewer, key, lower);
        const char *name = tiers[top->node].name;
        if (bytes_compare(top->layer.state, below) != 0)
            FOUND_AT(&viewer->findings, viewer->judge->arena,
                     ((const char *)key->name.data, name, NULL),
                     "%s holds %s as a copy, and below it is %s", name,
                     show_state(viewer, top->layer.state), show_state(viewer, below));
    }
}

static void compare_views(struct viewer *viewer, const struct bytes *views)
{
    struct store_comparison comparison = single_store_compare(viewer->past, views);
    if (comparison.verdict == LINEAR_PASS)
        return;
    struct arena *arena = viewer->judge->arena;
    const struct past_key *key = comparison.key;
    if (comparison.verdict == LINEAR_UNKNOWN)
        viewer->findings.undecided = arena_printf(arena, "the changes to %s have too many orders",
                                                  past_show_key(viewer->past, key));
    else
        FOUND_AT(&viewer->findings, arena, ((const char *)key->name.data, NULL, NULL),
                 "no order of the changes to %s leads a single store to the hierarchy's %s",
                 past_show_key(viewer->past, key), show_state(viewer, views[key->number]));
}

struct check_result check_global_view(struct judge *judge)
{
    struct past_requests *past = cache_past(judge);
    if (past->damage)
        return (struct check_result){.verdict = VERDICT_UNKNOWN, .detail = past->damage};
    struct viewer viewer = {
        .judge = judge,
        .past = past,
        .layers = arena_new(judge->arena, past->hierarchy.count, sizeof(struct layer)),
        .view.allocator = &judge->arena->allocator};
    stack_layers(&viewer, history_last_capture(judge->history, CAPTURE_FINAL));
    struct bytes *views = arena_new(judge->arena, past->keys.count, sizeof *views);
    size_t present_count = 0;
    for (size_t i = 0; i < viewer.tops.count; i++) {
        check_copies(&viewer, past->keys.items[i], viewer.tops.items[i]);
        views[i] = view_from(&viewer, past->keys.items[i], viewer.tops.items[i]);
        if (views[i].data == viewer.view.data)
            views[i].data = memory_copy(&judge->arena->allocator, views[i].data, views[i].size);
        present_count += views[i].size > 0;
    }
    if (!viewer.findings.undecided)
        compare_views(&viewer, views);
    return findings_result(&viewer.findings, judge, "%s, %zu with pending changes",
                           show_count(judge, present_count, "key", "keys"), viewer.pending_count);
}
