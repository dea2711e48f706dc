#include "harness/folder/explore/judgement.h"

#include "harness/cluster/sim/sim.h"
#include "harness/folder/checks.h"
#include "harness/trial/trial.h"

/* Rounds of syncs over every edge, for each node. News needs one round for each hop. */
#define MOST_ROUNDS_PER_NODE 32

bool folder_judge_open(struct folder_judge *judge, struct folder_world *world, size_t memory_bytes,
                       struct failure *failure)
{
    struct error error;
    judge->world = world;
    glances_init(&judge->glances);
    return memo_open(&judge->passed, memory_bytes, &error) || failure_of_error(failure, &error);
}

void folder_judge_close(struct folder_judge *judge)
{
    glances_clear(&judge->glances);
    memo_close(&judge->passed);
}

static bool holds_invariants(struct folder_judge *judge, struct failure *failure)
{
    struct folder_world *world = judge->world;
    const struct capture *capture = glances_take(&judge->glances, world, failure);
    if (!capture)
        return false;
    struct judge checker = {
        .history = world->stage.history, .arena = &world->stage.scratch, .terse = true};
    struct check_result result;
    const struct check *check = check_moment(&checker, capture, &result);
    return !check || failure_set(failure, check->name, "%s", result.detail);
}

/* Syncs over each edge in turn: every one, or only those that have news. */
static bool sync_round(struct folder_world *world, bool only_news, bool *synced,
                       struct failure *failure)
{
    const struct topology *topology = &world->stage.scenario->topology;
    for (size_t from = 0; from < topology->node_count; from++) {
        for (size_t to = 0; to < topology->node_count; to++) {
            if (!topology_has_edge(topology, from, to) ||
                (only_news &&
                 vector_covers(&world->pasts[to].knowledge, &world->pasts[from].knowledge)))
                continue;
            *synced = true;
            if (!folder_world_step(
                    world, &(struct step){.kind = STEP_SYNC, .node = to, .peer = from}, failure))
                return false;
        }
    }
    return true;
}

static bool converge(struct folder_world *world, struct failure *failure)
{
    const struct topology *topology = &world->stage.scenario->topology;
    size_t count = topology->node_count, rounds = 0;
    for (bool synced = true; synced; rounds++) {
        if (rounds == MOST_ROUNDS_PER_NODE * count)
            return failure_set(failure, "converged",
                               "after %zu rounds of syncs there is still news", rounds);
        synced = false;
        if (!sync_round(world, true, &synced, failure))
            return false;
    }
    bool reach[SUBJECT_MAX_PARTS * SUBJECT_MAX_PARTS];
    for (size_t from = 0; from < count; from++)
        for (size_t to = 0; to < count; to++)
            reach[from * count + to] = from == to || topology_has_edge(topology, from, to);
    reach_close(reach, count);
    history_add(
        world->stage.history,
        &(struct history_event){.kind = EVENT_CONVERGE,
                                .ok = true,
                                .node = NO_NODE,
                                .time_ns = world->stage.cluster->now_ns(world->stage.cluster),
                                .reach = reach});
    return true;
}

static bool has_garbage(const struct capture *capture)
{
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct folder_inspection *database = &capture->nodes[node].database;
        if (database->unreferenced_chunks)
            return true;
        for (size_t i = 0; i < database->record_count; i++)
            if (database->records[i].standing == STANDING_TOMBSTONE)
                return true;
    }
    return false;
}

/* Ends with a final capture. Garbage that stays for longer than a run would wait is for the checks
 * to judge. */
static bool collect(struct folder_world *world, struct failure *failure)
{
    size_t most_rounds = 2 * world->stage.scenario->topology.node_count + 2;
    for (size_t round = 0;; round++) {
        struct error error;
        if (!history_capture(world->stage.history, world->stage.cluster, CAPTURE_FINAL, NO_NODE,
                             &error))
            return failure_of_error(failure, &error);
        if (round == most_rounds ||
            !has_garbage(history_last_capture(world->stage.history, CAPTURE_FINAL)))
            return true;
        history_truncate(world->stage.history, world->stage.history->events.count - 1);
        bool synced;
        if (!sync_round(world, false, &synced, failure) ||
            !folder_world_step(world, &(struct step){.kind = STEP_GC}, failure) ||
            !converge(world, failure))
            return false;
    }
}

bool folder_judge_state(struct folder_judge *judge, struct failure *failure)
{
    struct folder_world *world = judge->world;
    size_t count = world->stage.scenario->topology.node_count;
    if (!holds_invariants(judge, failure))
        return false;
    for (size_t node = 0; node < count; node++)
        sim_hold_journal(world->stage.cluster, node, false);
    if (!folder_world_step(world, &(struct step){.kind = STEP_READ_JOURNAL}, failure) ||
        !converge(world, failure))
        return false;

    uint64_t state = 0, unused;
    for (size_t node = 0; node < count; node++)
        state = hash_u64(state, folder_world_fingerprint(world, node));
    if (memo_get(&judge->passed, state, &unused))
        return true;
    if (!collect(world, failure))
        return false;
    struct result result;
    result_judge(&result, world->stage.scenario, world->stage.history, true, &world->stage.scratch);
    if (!trial_read_result(&result, NULL, failure))
        return false;
    memo_put(&judge->passed, state, 0);
    return true;
}
