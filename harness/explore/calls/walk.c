#include "harness/explore/calls/walk.h"

#include "base/table.h"

/* An image costs as much as a few actions do, so only some are kept. */
#define SAVED_EVERY 4

/* The state after some actions. */
struct station {
    struct outline outline;
    uint64_t action; /* that leads on */
    bool is_saved;   /* in the world's slot of the same number */
};

/* What a node became, and what it sent. */
struct reaction {
    struct node_outline node;
    size_t sent_count;
    struct message_outline sent[];
};

const struct outline *call_walk_outline(const struct call_walk *walk)
{
    return &walk->stations[walk->depth].outline;
}

static bool perform(struct call_walk *walk, uint64_t action, struct failure *failure)
{
    struct step steps[CALL_ACTION_MAX_STEPS];
    size_t count = call_action_steps(walk->vocabulary, call_action_unpack(action), steps,
                                     &walk->world.stage.scratch);
    for (size_t i = 0; i < count; i++)
        if (!call_world_step(&walk->world, &steps[i], failure))
            return false;
    walk->world_depth++;
    return true;
}

static bool verify(struct call_walk *walk, struct failure *failure)
{
    struct outline real;
    if (!call_world_outline(&walk->world, &real, failure))
        return false;
    size_t node = outline_difference(&real, call_walk_outline(walk));
    return node == SIZE_MAX ||
           failure_set(failure, "",
                       "the search cannot be trusted: what %s does depends on more than its "
                       "fingerprint",
                       walk->vocabulary->topology->names[node]);
}

/* Brings the world to the present state. */
static bool catch_up(struct call_walk *walk, struct failure *failure)
{
    size_t start = walk->depth;
    while (start != walk->world_depth && !walk->stations[start].is_saved)
        start--;
    if (start != walk->world_depth)
        call_world_restore(&walk->world, start);
    for (walk->world_depth = start;;) {
        struct station *station = &walk->stations[walk->world_depth];
        if (!station->is_saved && walk->world_depth % SAVED_EVERY == 0) {
            call_world_save(&walk->world, walk->world_depth);
            station->is_saved = true;
        }
        if (walk->world_depth == walk->depth)
            return start == walk->depth || verify(walk, failure);
        if (!perform(walk, station->action, failure))
            return false;
    }
}

struct call_world *call_walk_borrow(struct call_walk *walk, struct failure *failure)
{
    bool is_there = catch_up(walk, failure);
    walk->world_depth = SIZE_MAX;
    return is_there ? &walk->world : NULL;
}

static bool open_memory(struct call_walk *walk, struct failure *failure)
{
    struct error error;
    memo_close(&walk->known);
    walk->reactions.size = 0;
    return memo_open(&walk->known, walk->memory_bytes / 3, &error) ||
           failure_of_error(failure, &error);
}

/* `earlier` lacks the message that the node was given, if it was one. */
static bool remember(struct call_walk *walk, uint64_t cause, size_t node,
                     const struct outline *earlier, struct failure *failure)
{
    if (walk->reactions.size > walk->memory_bytes / 3 && !open_memory(walk, failure))
        return false;
    const struct outline *later = call_walk_outline(walk);
    struct message_outline sent[OUTLINE_MAX_MESSAGES];
    struct reaction reaction = {later->nodes[node], outline_news(earlier, later, sent)};
    memo_put(&walk->known, cause, walk->reactions.size);
    buffer_append(&walk->reactions, &reaction, sizeof reaction);
    buffer_append(&walk->reactions, sent, reaction.sent_count * sizeof *sent);
    return true;
}

static bool recall(const struct call_walk *walk, uint64_t cause, size_t node,
                   struct outline *outline)
{
    uint64_t place;
    if (!memo_get(&walk->known, cause, &place))
        return false;
    const struct reaction *reaction = (const void *)(walk->reactions.data + place);
    if (outline->message_count + reaction->sent_count > OUTLINE_MAX_MESSAGES)
        return false;
    outline->nodes[node] = reaction->node;
    for (size_t i = 0; i < reaction->sent_count; i++)
        outline_post(outline, reaction->sent[i]);
    return true;
}

/* Has the cores do it. */
static bool find_out(struct call_walk *walk, uint64_t action, struct failure *failure)
{
    return catch_up(walk, failure) && perform(walk, action, failure) &&
           call_world_outline(&walk->world, &walk->stations[++walk->depth].outline, failure);
}

bool call_walk_take(struct call_walk *walk, uint64_t packed, struct failure *failure)
{
    struct station *station = &walk->stations[walk->depth], *next = station + 1;
    struct outline *outline = &next->outline;
    struct call_action action = call_action_unpack(packed);
    if (walk->world_depth > walk->depth)
        walk->world_depth = SIZE_MAX;
    station->action = packed;
    next->is_saved = false;
    outline_copy(outline, &station->outline);

    uint64_t cause = hash_u64(outline->nodes[action.node].hash, packed);
    if (action.verb == CALL_VERB_DELIVER) {
        cause = hash_u64(cause, outline_take(outline, action.peer, action.node));
    } else if (call_action_is_call(action)) {
        cause = hash_u64(cause, outline->call_count); /* the core is told the call's id */
        outline_note_call(outline, action.node, packed);
    } else {
        outline->fault_count += call_action_is_fault(action);
        return find_out(walk, packed, failure);
    }
    if (recall(walk, cause, action.node, outline)) {
        walk->depth++;
        return true;
    }
    struct outline earlier;
    outline_copy(&earlier, outline);
    return find_out(walk, packed, failure) && remember(walk, cause, action.node, &earlier, failure);
}

bool call_walk_open(struct call_walk *walk, const struct call_vocabulary *vocabulary,
                    const struct scenario *scenario, size_t memory_bytes, struct failure *failure)
{
    *walk = (struct call_walk){
        .vocabulary = vocabulary,
        .stations = memory_new(NULL, SUBJECT_MAX_ACTIONS * sizeof *walk->stations),
        .memory_bytes = memory_bytes,
    };
    return call_world_open(&walk->world, scenario, failure) && open_memory(walk, failure) &&
           call_world_outline(&walk->world, &walk->stations[0].outline, failure);
}

void call_walk_close(struct call_walk *walk)
{
    call_world_close(&walk->world);
    memo_close(&walk->known);
    buffer_free(&walk->reactions);
    memory_free(NULL, walk->stations);
}
