#include "harness/folder/explore/world.h"

#include <string.h>

#include "harness/cluster/sim/insight.h"
#include "harness/cluster/sim/sim.h"
#include "harness/run/result.h"
#include "harness/run/simulate.h"
#include "proto/message.h"

/* As long as a run waits for a step. */
#define REST_WITHIN_NS (60 * SECOND)

static size_t node_count(const struct folder_world *world)
{
    return world->stage.scenario->topology.node_count;
}

static const char *name_of(const struct folder_world *world, size_t node)
{
    return world->stage.scenario->topology.names[node];
}

static bool report_deadlock(struct folder_world *world, struct failure *failure)
{
    for (size_t node = 0; node < node_count(world); node++) {
        Control__Status status = sim_describe(world->stage.cluster, node, &world->stage.scratch);
        if (*status.halted)
            return failure_set(failure, PROGRESS_CHECK, "%s halted: %s", name_of(world, node),
                               status.halted);
        if (status.backlog)
            return failure_set(failure, PROGRESS_CHECK, "%s never finishes its work%s%s",
                               name_of(world, node), status.n_problems ? ": " : "",
                               status.n_problems ? status.problems[0] : "");
    }
    return failure_set(failure, PROGRESS_CHECK, "the nodes never come to rest");
}

static void learn_knowledge(void *context, size_t node, const Control__Status *status)
{
    struct folder_world *world = context;
    vector_from_triples(&world->pasts[node].knowledge, status->knowledge, status->n_knowledge);
}

static bool rest(struct folder_world *world, struct failure *failure)
{
    struct sim_rest how = {REST_WITHIN_NS, &world->stage.scratch, learn_knowledge, world};
    return sim_settle(world->stage.cluster, &how) || report_deadlock(world, failure);
}

static bool command(struct folder_world *world, size_t node, const Control__Request *request,
                    struct failure *failure)
{
    const char *refusal = sim_command(world->stage.cluster, node, request, &world->stage.scratch);
    return refusal ? failure_set(failure, "", "%s refused: %s", name_of(world, node), refusal)
                   : rest(world, failure);
}

static uint64_t hash_entry(uint64_t hash, const struct file_entry *entry)
{
    hash = hash_u64(hash, (uint64_t)entry->mode << 8 | (uint64_t)entry->type << 1 | entry->exists);
    return hash_u64(hash, bytes_get_u64(entry->digest.bytes));
}

static bool operate(struct folder_world *world, const struct step *step, struct failure *failure)
{
    struct cluster *cluster = world->stage.cluster;
    const struct outcome *outcome =
        history_operate(world->stage.history, step->node, cluster->now_ns(cluster),
                        &step->operation, cluster->volume(cluster, step->node));
    if (outcome->error)
        return failure_set(failure, "", "a %s on %s failed: %s", step_name(step->kind),
                           name_of(world, step->node), strerror(outcome->error));
    struct node_past *past = &world->pasts[step->node];
    past->changes++;
    for (size_t i = 0; i < outcome->effect_count; i++) {
        const struct effect *effect = &outcome->effects[i];
        uint64_t hash =
            hash_u64(past->deeds, past->changes << 8 | effect->kind << 1 | effect->crossed);
        hash = hash_text(hash_text(hash, effect->path), effect->to ? effect->to : "");
        past->deeds = hash_entry(hash_entry(hash, &effect->before), &effect->after);
    }
    return true;
}

static bool read_journal(struct folder_world *world, size_t node, struct failure *failure)
{
    bool held = sim_journal_is_held(world->stage.cluster, node);
    sim_hold_journal(world->stage.cluster, node, false);
    bool rested = rest(world, failure);
    sim_hold_journal(world->stage.cluster, node, held);
    return rested;
}

static bool pull(struct folder_world *world, const struct step *step, struct failure *failure)
{
    struct node_past *past = &world->pasts[step->node];
    struct vector offered = {.allocator = &world->stage.scratch.allocator};
    vector_merge(&offered, &past->knowledge);
    vector_merge(&offered, &world->pasts[step->peer].knowledge);

    Control__Sync sync = CONTROL__SYNC__INIT;
    sync.from = (char *)name_of(world, step->peer);
    sync.only = message_field(bytes_of_text(step->only ? step->only : ""));
    sync.limit = (uint32_t)step->count;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_SYNC;
    request.sync = &sync;
    if (!command(world, step->node, &request, failure))
        return false;
    sim_disarm_crash(world->stage.cluster, step->node);
    past->has_rewritten |= !vector_covers(&offered, &past->knowledge);
    return true;
}

static bool collect(struct folder_world *world, size_t node, struct failure *failure)
{
    Control__Empty empty = CONTROL__EMPTY__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_COLLECT;
    request.collect = &empty;
    return command(world, node, &request, failure);
}

static bool act(struct folder_world *world, size_t node, enum node_action action,
                struct failure *failure)
{
    struct error error;
    return history_act(world->stage.history, world->stage.cluster, node, action, &error) ||
           failure_of_error(failure, &error);
}

bool folder_world_step(struct folder_world *world, const struct step *step, struct failure *failure)
{
    if (step_is_operation(step))
        return operate(world, step, failure);
    if (step->kind == STEP_SYNC)
        return pull(world, step, failure);
    if (step->kind == STEP_KILL || step->kind == STEP_START)
        return act(world, step->node, step->kind == STEP_KILL ? ACTION_KILL : ACTION_START,
                   failure);
    for (size_t node = 0; node < node_count(world); node++) {
        if (!node_list_covers(&step->nodes, node))
            continue;
        if (step->kind == STEP_SIMULATE)
            simulate_on(world->stage.cluster, node, step->traits);
        else if (!(step->kind == STEP_GC ? collect : read_journal)(world, node, failure))
            return false;
    }
    return true;
}

uint64_t folder_world_fingerprint(struct folder_world *world, size_t node)
{
    const struct node_past *past = &world->pasts[node];
    return hash_u64(sim_fingerprint(world->stage.cluster, node), past->deeds + past->has_rewritten);
}

/* Judges the states that the set-up captured on its way, once, and takes them out of the history.
 */
static bool retire_captures(struct folder_world *world, struct failure *failure)
{
    struct result result;
    result_judge(&result, world->stage.scenario, world->stage.history, true, &world->stage.scratch);
    const struct judged_check *failed = result_first_failure(&result);
    if (failed)
        return failure_set(failure, failed->name, "%s", failed->detail);
    ARRAY_EACH (event, &world->stage.history->events) {
        if (event->kind == EVENT_CAPTURE && event->capture->reason >= CAPTURE_SYNC) {
            capture_free(event->capture);
            event->kind = EVENT_STEP;
        }
    }
    return true;
}

/* From here on the search alone decides what happens when. */
static bool take_over(struct folder_world *world, struct failure *failure)
{
    struct cluster *cluster = world->stage.cluster;
    cluster->observer = (struct cluster_observer){0};
    for (size_t node = 0; node < node_count(world); node++) {
        if (!sim_is_whole(cluster, node)) {
            struct error error;
            error_input(&error,
                        "the steps before a search must leave %s running and mounted, "
                        "with its links healed",
                        name_of(world, node));
            return failure_of_error(failure, &error);
        }
        struct sim_traits traits = sim_traits(cluster, node);
        traits.lag_ns = traits.redial_ns = 0;
        sim_set_traits(cluster, node, &traits);
        world->pasts[node].knowledge.allocator = region_allocator(world->stage.region);
    }
    return rest(world, failure);
}

bool folder_world_open(struct folder_world *world, const struct scenario *scenario,
                       struct failure *failure)
{
    if (!stage_open(&world->stage, scenario, failure))
        return false;
    world->pasts = stage_new_notes(&world->stage, sizeof *world->pasts);
    return retire_captures(world, failure) && take_over(world, failure);
}
