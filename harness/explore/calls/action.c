#include "harness/explore/calls/action.h"

#include "harness/run/calls.h"

/* The verb leads, so a search tries deliveries first, and what it finds has few overlaps. */
enum {
    VERB_SHIFT = 60
};

#define LONGEST_WAIT_NS ((INT64_C(1) << (VERB_SHIFT - 4)) - 1)

static bool passes_time(enum call_verb verb)
{
    return verb == CALL_VERB_WAIT || verb == CALL_VERB_TIMER;
}

static void add(struct actions *actions, struct call_action action)
{
    uint64_t details = passes_time(action.verb)
                           ? (uint64_t)action.duration_ns
                           : (uint64_t)action.node << 32 | action.peer << 24 | action.path << 16 |
                                 action.offset << 8 | action.ordinal;
    *ARRAY_ADD(NULL, actions) = (uint64_t)action.verb << VERB_SHIFT | details;
}

struct call_action call_action_unpack(uint64_t packed)
{
    enum call_verb verb = (enum call_verb)(packed >> VERB_SHIFT);
    if (passes_time(verb))
        return (struct call_action){verb, .duration_ns = (int64_t)packed & LONGEST_WAIT_NS};
    return (struct call_action){verb,
                                .node = packed >> 32 & 0xff,
                                .peer = packed >> 24 & 0xff,
                                .path = packed >> 16 & 0xff,
                                .offset = packed >> 8 & 0xff,
                                .ordinal = packed & 0xff};
}

static void list_deliveries(const struct outline *outline, struct actions *actions)
{
    for (size_t i = 0; i < outline->message_count; i++) {
        const struct message_outline *message = &outline->messages[i];
        if (i == 0 || message[-1].from != message->from || message[-1].to != message->to)
            add(actions, (struct call_action){CALL_VERB_DELIVER, .node = message->to,
                                              .peer = message->from});
    }
}

static void list_calls(const struct call_vocabulary *vocabulary, size_t client, size_t ordinal,
                       struct actions *actions)
{
    for (enum call_verb verb = CALL_VERB_WRITE; verb <= CALL_VERB_READ; verb++) {
        if (!(vocabulary->client_verbs[client] >> verb & 1))
            continue;
        size_t offset_count = verb == CALL_VERB_PATCH ? vocabulary->offset_count : 1;
        for (size_t path = 0; path < vocabulary->path_count; path++)
            for (size_t offset = 0; offset < offset_count; offset++)
                add(actions, (struct call_action){verb, client, 0, path, offset, ordinal, 0});
    }
}

static void list_faults(const struct call_vocabulary *vocabulary, const struct outline *outline,
                        size_t node, struct actions *actions)
{
    for (enum call_verb verb = CALL_VERB_CRASH; verb <= CALL_VERB_KILL; verb++)
        if (vocabulary->verbs >> verb & 1 && vocabulary->victims >> node & 1)
            add(actions, (struct call_action){verb, .node = node});
    for (size_t peer = 0; vocabulary->verbs >> CALL_VERB_RESET & 1 && peer < node; peer++)
        if (vocabulary->victims & (1u << node | 1u << peer) && !outline->nodes[peer].is_down &&
            topology_adjacent(vocabulary->topology, node, peer))
            add(actions, (struct call_action){CALL_VERB_RESET, .node = node, .peer = peer});
}

void call_action_list(const struct call_vocabulary *vocabulary, const struct outline *outline,
                      struct actions *actions)
{
    bool may_fault = outline->fault_count < vocabulary->most_faults, has_open_call = false;
    int64_t wake_ns = NEVER;
    list_deliveries(outline, actions);
    for (size_t node = 0; node < outline->node_count; node++) {
        const struct node_outline *its = &outline->nodes[node];
        if (its->is_down)
            continue;
        wake_ns = MIN(wake_ns, its->wake_ns);
        has_open_call |= its->is_calling;
        if (!its->is_calling && vocabulary->client_verbs[node] &&
            outline->call_count < vocabulary->most_calls)
            list_calls(vocabulary, node, outline->calls_of[node], actions);
        if (may_fault)
            list_faults(vocabulary, outline, node, actions);
    }
    int64_t duration_ns = wake_ns - outline->now_ns;
    if (duration_ns >= (has_open_call ? CALL_PATIENCE_NS : LONGEST_WAIT_NS))
        return;
    if (has_open_call && !outline->message_count)
        add(actions, (struct call_action){CALL_VERB_WAIT, .duration_ns = duration_ns});
    else if (may_fault && vocabulary->verbs >> CALL_VERB_TIMER & 1)
        add(actions, (struct call_action){CALL_VERB_TIMER, .duration_ns = duration_ns});
}

/* A delivery takes from the front of a queue, and its sender adds at the back, so it concerns the
 * receiver alone. But at a client it may end a call, and whether that is before or after another
 * call begins is just what linearizability is about. So a beginning concerns every client. */
uint32_t call_action_footprint(const struct call_vocabulary *vocabulary, struct call_action action)
{
    if (action.verb == CALL_VERB_DELIVER)
        return 1u << action.node;
    return call_action_is_call(action) ? vocabulary->clients : UINT32_MAX;
}

/* Each writes a content of its own: "b1" is the first call of the second client. */
static struct step step_of_call(const struct call_vocabulary *vocabulary, struct call_action action,
                                struct arena *arena)
{
    static const enum operation_kind kinds[CALL_VERB_COUNT] = {
        [CALL_VERB_WRITE] = OPERATION_WRITE,   [CALL_VERB_PATCH] = OPERATION_WRITE,
        [CALL_VERB_APPEND] = OPERATION_APPEND, [CALL_VERB_DELETE] = OPERATION_DELETE,
        [CALL_VERB_READ] = OPERATION_READ,
    };
    struct operation operation = {
        .kind = kinds[action.verb],
        .path = vocabulary->paths[action.path],
        .at_offset = action.verb == CALL_VERB_PATCH,
        .offset = action.verb == CALL_VERB_PATCH ? vocabulary->offsets[action.offset] : 0,
    };
    int letter = 'a' + __builtin_popcount(vocabulary->clients & ((1u << action.node) - 1));
    if (action.verb <= CALL_VERB_APPEND)
        operation.text = bytes_of_text(arena_printf(arena, "%c%zu", letter, action.ordinal + 1));
    struct step step = step_of_operation(action.node, &operation);
    step.no_wait = true;
    return step;
}

size_t call_action_steps(const struct call_vocabulary *vocabulary, struct call_action action,
                         struct step steps[CALL_ACTION_MAX_STEPS], struct arena *arena)
{
    if (action.verb == CALL_VERB_DELIVER) {
        steps[0] = (struct step){.kind = STEP_DELIVER, .node = action.node, .peer = action.peer};
    } else if (passes_time(action.verb)) {
        steps[0] = (struct step){.kind = STEP_SLEEP, .duration_ns = action.duration_ns};
    } else if (call_action_is_call(action)) {
        steps[0] = step_of_call(vocabulary, action, arena);
    } else if (action.verb == CALL_VERB_RESET) {
        steps[0] = (struct step){.kind = STEP_RESET};
        *ARRAY_ADD(&arena->allocator, &steps[0].links.between) = action.peer;
        *ARRAY_ADD(&arena->allocator, &steps[0].links.between) = action.node;
    } else {
        steps[0] = (struct step){.kind = STEP_KILL, .node = action.node};
        steps[1] = (struct step){.kind = STEP_START, .node = action.node};
    }
    return action.verb == CALL_VERB_CRASH ? 2 : 1;
}
