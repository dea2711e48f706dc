#include "harness/run/simulate.h"

#include "harness/cluster/sim/hold.h"
#include "harness/cluster/sim/sim.h"
#include "harness/run/census.h"

static uint64_t value_or(struct optional optional, uint64_t otherwise)
{
    return optional.given ? optional.value : otherwise;
}

void simulate_on(struct cluster *cluster, size_t node, const struct optional traits[TRAIT_COUNT])
{
    struct sim_traits now = sim_traits(cluster, node);
    struct disk_settings *disk = &now.disk;
    now.lag_ns = (int64_t)value_or(traits[TRAIT_LAG], (uint64_t)now.lag_ns);
    now.window_bytes = value_or(traits[TRAIT_WINDOW], now.window_bytes);
    disk->has_birth = value_or(traits[TRAIT_BIRTH_TIMES], disk->has_birth);
    disk->lists_backwards = value_or(traits[TRAIT_REVERSE_LISTINGS], disk->lists_backwards);
    disk->stamp_grain_ns =
        (int64_t)value_or(traits[TRAIT_TIME_GRAIN], (uint64_t)disk->stamp_grain_ns);
    disk->counts_mtimes = value_or(traits[TRAIT_COUNTED_MTIMES], disk->counts_mtimes);
    disk->journal_capacity = value_or(traits[TRAIT_JOURNAL_ENTRIES], disk->journal_capacity);
    disk->watch_limit = value_or(traits[TRAIT_WATCHES], disk->watch_limit);
    sim_set_traits(cluster, node, &now);
    if (traits[TRAIT_HOLD_JOURNAL].given)
        sim_hold_journal(cluster, node, traits[TRAIT_HOLD_JOURNAL].value);
    if (traits[TRAIT_CRASH_AFTER].given)
        sim_arm_crash(cluster, node, traits[TRAIT_CRASH_AFTER].value);
}

void simulate_end_holds(struct runner *runner)
{
    if (!sim_is(runner->cluster))
        return;
    hold_set(runner->cluster, false);
    for (size_t node = 0; node < runner->topology->node_count; node++)
        if (sim_journal_is_held(runner->cluster, node))
            sim_hold_journal(runner->cluster, node, false);
}

static bool enter_simulator(struct runner *runner, const struct step *step, struct error *error)
{
    if (!sim_is(runner->cluster))
        return error_set(error, "%s needs --mode sim", step_name(step->kind));
    runner_record_step(runner, step);
    return true;
}

enum step_end run_hold(struct runner *runner, struct task *task, struct error *error)
{
    if (!enter_simulator(runner, task->step, error))
        return STEP_BROKE;
    hold_set(runner->cluster, true);
    return STEP_DONE;
}

/* A scenario that was found on a faulty core should pass on the mended one, which may send less. */
enum step_end run_deliver(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    if (!enter_simulator(runner, step, error))
        return STEP_BROKE;
    if (!hold_deliver(runner->cluster, step->peer, step->node))
        runner_warn(runner, "deliver: no message from %s to %s is held",
                    runner->topology->names[step->peer], runner->topology->names[step->node]);
    return STEP_DONE;
}

enum step_end run_simulate(struct runner *runner, struct task *task, struct error *error)
{
    if (!enter_simulator(runner, task->step, error))
        return STEP_BROKE;
    for (size_t node = 0; node < runner->topology->node_count; node++)
        if (node_list_covers(&task->step->nodes, node))
            simulate_on(runner->cluster, node, task->step->traits);
    return STEP_DONE;
}

/* The task's state says whose journals were held, and are to be held again. */
enum step_end run_read_journal(struct runner *runner, struct task *task, struct error *error)
{
    size_t count = runner->topology->node_count;
    if (!task->state) {
        runner_record_step(runner, task->step);
        task->state = arena_new(&task->arena, count, sizeof(bool));
    }
    bool *was_held = task->state;
    const char *busy = NULL;
    for (size_t node = 0; node < count; node++) {
        if (!node_list_covers(&task->step->nodes, node))
            continue;
        if (sim_is(runner->cluster) && sim_journal_is_held(runner->cluster, node)) {
            was_held[node] = true;
            sim_hold_journal(runner->cluster, node, false);
        }
        if (!census_node(runner, node, error))
            return STEP_BROKE;
        if (census_working(runner, node) && census_working(runner, node)->backlog)
            busy = runner->topology->names[node];
    }
    if (busy && runner_now_ns(runner) < task_deadline_ns(task))
        return task_poll(runner, task, task->began_ns);
    for (size_t node = 0; node < count; node++)
        if (was_held[node])
            sim_hold_journal(runner->cluster, node, true);
    if (!busy)
        return STEP_DONE;
    error_set(error, "%s did not finish its work in time", busy);
    return task_time_out(runner, error);
}
