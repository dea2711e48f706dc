#include "harness/explore/calls/world.h"

#include "base/table.h"
#include "harness/cluster/sim/hold.h"
#include "harness/cluster/sim/insight.h"
#include "harness/trial/trial.h"
#include "proto/message.h"

struct node_notes {
    struct node_outline outline;
    bool is_fresh; /* otherwise only what the outline says of calls holds */
};

static size_t node_count(const struct call_world *world)
{
    return world->stage.scenario->topology.node_count;
}

static uint64_t hash_message(struct call_world *world, const ProtobufCMessage *message)
{
    struct buffer packed = {.allocator = &world->stage.scratch.allocator};
    message_pack(&packed, message);
    return hash_bytes(1, packed.data, packed.size);
}

/* The outline */

static bool read_facts(struct call_world *world, size_t node, const ProtobufCMessage **facts,
                       struct failure *failure)
{
    const struct core_type *core = world->stage.scenario->topology.core;
    *facts = NULL;
    if (!core->inspect)
        return true;
    struct error error;
    struct store *store = world->stage.cluster->open_store(world->stage.cluster, node, &error);
    *facts = core->inspect(store, &world->stage.scratch, &error);
    store->close(store);
    return *facts || failure_of_error(failure, &error);
}

static bool refresh(struct call_world *world, size_t node, struct failure *failure)
{
    struct node_notes *notes = &world->notes[node];
    struct node_outline *outline = &notes->outline;
    const ProtobufCMessage *facts;
    if (notes->is_fresh)
        return true;
    if (!read_facts(world, node, &facts, failure))
        return false;
    struct held_node held = hold_look(world->stage.cluster, node);
    outline->facts = facts ? hash_message(world, facts) : 0;
    outline->wake_ns = held.wake_ns;
    outline->is_down = world->stage.cluster->state(world->stage.cluster, node) == NODE_DOWN;
    uint64_t parts[] = {sim_fingerprint(world->stage.cluster, node),
                        held.luck,
                        (uint64_t)held.wake_ns,
                        (uint64_t)runner_now_ns(world->stage.runner),
                        outline->facts,
                        outline->answer,
                        outline->is_calling};
    outline->hash = hash_bytes(node, parts, sizeof parts);
    notes->is_fresh = true;
    return true;
}

struct way {
    struct outline *outline;
    uint8_t from, to;
    bool overflows;
};

static void note_message(void *context, struct bytes message)
{
    struct way *way = context;
    uint64_t hash = hash_bytes(0, message.data, message.size);
    way->overflows |=
        !outline_post(way->outline, (struct message_outline){hash, way->from, way->to});
}

bool call_world_outline(struct call_world *world, struct outline *outline, struct failure *failure)
{
    outline->node_count = node_count(world);
    outline->now_ns = runner_now_ns(world->stage.runner);
    outline->message_count = 0;
    struct way way = {.outline = outline};
    for (way.from = 0; way.from < outline->node_count; way.from++) {
        if (!refresh(world, way.from, failure))
            return false;
        outline->nodes[way.from] = world->notes[way.from].outline;
        for (way.to = 0; way.to < outline->node_count; way.to++)
            hold_each_message(world->stage.cluster, way.from, way.to, note_message, &way);
    }
    return !way.overflows ||
           failure_set(failure, "", "more than %d messages are on their way at once",
                       OUTLINE_MAX_MESSAGES);
}

const struct capture *call_world_capture(struct call_world *world, struct failure *failure)
{
    struct capture *capture =
        capture_new(&world->stage.scratch.allocator, CAPTURE_COLLECT, node_count(world));
    for (size_t node = 0; node < node_count(world); node++) {
        capture->nodes[node].state = world->stage.cluster->state(world->stage.cluster, node);
        if (!read_facts(world, node, &capture->nodes[node].facts, failure))
            return NULL;
    }
    return capture;
}

/* Steps */

static void note_event(struct call_world *world, const struct history_event *event)
{
    if (event->kind != EVENT_CALL && event->kind != EVENT_ANSWER)
        return;
    struct node_outline *outline = &world->notes[event->node].outline;
    *outline = (struct node_outline){.is_calling = event->kind == EVENT_CALL};
    if (event->kind == EVENT_CALL)
        return;
    Control__Answer answer = *event->answer.message;
    answer.id = 0; /* which only tells the order in which calls began */
    outline->answer = hash_message(world, &answer.base);
    outline->has_failed = answer.outcome == CONTROL__ANSWER__OUTCOME__FAILED ||
                          answer.outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN;
}

bool call_world_step(struct call_world *world, const struct step *step, struct failure *failure)
{
    const struct history *history = world->stage.history;
    size_t first_event = history->events.count;
    bool is_local = step->kind == STEP_DELIVER || step_is_operation(step);
    uint64_t sessions = hold_look(world->stage.cluster, step->node).sessions;
    if (!stage_step(&world->stage, step, failure))
        return false;
    for (size_t i = first_event; i < history->events.count; i++)
        note_event(world, &history->events.items[i]);

    const char *const *names = world->stage.scenario->topology.names;
    for (size_t node = 0; node < node_count(world); node++) {
        if (is_local && node != step->node)
            continue;
        world->notes[node].is_fresh = false;
        struct held_node held = hold_look(world->stage.cluster, node);
        if (held.halted)
            return failure_set(failure, PROGRESS_CHECK, "%s halted: %s", names[node], held.halted);
        if (is_local && held.sessions != sessions)
            return failure_set(failure, PROGRESS_CHECK, "%s found that %s broke the protocol",
                               names[node], names[step->peer]);
    }
    return true;
}

bool call_world_judge(struct call_world *world, const struct check_list *expected,
                      struct failure *failure)
{
    struct error error;
    if (!runner_finish(world->stage.runner, world->stage.scenario->settle_ns, &error))
        return failure_of_error(failure, &error);
    struct result result;
    result_judge(&result, world->stage.scenario, world->stage.history, true, &world->stage.scratch);
    const struct judged_check *foreseen = NULL;
    ARRAY_EACH (check, &result.checks) {
        check->must_fail = check->verdict == VERDICT_FAIL && check_list_has(expected, check->name);
        foreseen = !foreseen && check->must_fail ? check : foreseen;
    }
    if (!trial_read_result(&result, NULL, failure))
        return false;
    if (foreseen) {
        failure_set(failure, foreseen->name, "%s", foreseen->detail);
        failure->is_expected = true;
    }
    return !foreseen;
}

/* Saved states */

/* Of all that the runner keeps, only these outlast a step and differ from state to state. */
static void copy_calls(struct runner_calls *to, const struct runner_calls *from)
{
    to->last_id = from->last_id;
    to->review_ns = from->review_ns;
    to->open.count = to->answers.count = 0;
    ARRAY_EACH (call, &from->open)
        *ARRAY_ADD(NULL, &to->open) = *call;
}

void call_world_save(struct call_world *world, size_t slot)
{
    stage_save(&world->stage, slot);
    copy_calls(&world->saved_calls[slot], &world->stage.runner->calls);
}

void call_world_restore(struct call_world *world, size_t slot)
{
    stage_restore(&world->stage, slot);
    copy_calls(&world->stage.runner->calls, &world->saved_calls[slot]);
}

static bool is_ready(struct call_world *world, struct failure *failure)
{
    for (size_t node = 0; node < node_count(world); node++) {
        if (sim_is_whole(world->stage.cluster, node) &&
            !world->stage.runner->nodes[node].clock_offset_ns)
            continue;
        struct error error;
        error_input(&error,
                    "the steps before a search must leave %s running, with its links healed and "
                    "its clock right",
                    world->stage.scenario->topology.names[node]);
        return failure_of_error(failure, &error);
    }
    return true;
}

bool call_world_open(struct call_world *world, const struct scenario *scenario,
                     struct failure *failure)
{
    *world = (struct call_world){0};
    if (!stage_open(&world->stage, scenario, failure))
        return false;
    world->notes = stage_new_notes(&world->stage, sizeof *world->notes);
    return is_ready(world, failure);
}

void call_world_close(struct call_world *world)
{
    stage_close(&world->stage);
    for (size_t slot = 0; slot < SUBJECT_MAX_ACTIONS; slot++)
        ARRAY_FREE(NULL, &world->saved_calls[slot].open);
}
