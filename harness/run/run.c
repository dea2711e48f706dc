#include "harness/run/run.h"

/* A NULL step is the end of the run. */
static enum step_end take_step(struct run *run, const struct scenario *scenario,
                               const struct step *step, struct cluster *cluster,
                               const struct run_settings *settings, struct error *error)
{
    void *context = settings->runner.context;
    if (settings->step_began)
        settings->step_began(context, step);
    int64_t began_ns = cluster->now_ns(cluster);
    enum step_end end = STEP_DONE;
    if (step)
        end = runner_step(run->runner, step, error);
    else if (!runner_finish(run->runner, scenario->settle_ns, error))
        end = STEP_BROKE;
    if (settings->step_ended)
        settings->step_ended(context, step, cluster->now_ns(cluster) - began_ns,
                             end == STEP_DONE ? NULL : error->message);
    if (end == STEP_BROKE && step) {
        enum error_kind kind = error->kind;
        position_blame(step->position, error);
        error->kind = kind;
    }
    return end;
}

static bool carry_out(struct run *run, const struct scenario *scenario, struct cluster *cluster,
                      const struct run_settings *settings, struct error *error)
{
    if (!runner_watch_disks(run->runner, &scenario->steps, error) ||
        !runner_start_nodes(run->runner, error))
        return false;
    ARRAY_EACH (step, &scenario->steps) {
        enum step_end end = take_step(run, scenario, step, cluster, settings, error);
        if (end == STEP_BROKE)
            return false;
        if (end == STEP_TIMED_OUT)
            break;
    }
    return take_step(run, scenario, NULL, cluster, settings, error) == STEP_DONE;
}

/* A node that fails on its way out, as under a leak checker, then counts as having exited. */
static bool stop_nodes(struct cluster *cluster, size_t count, struct error *error)
{
    if (cluster->stop_all)
        return cluster->stop_all(cluster, error);
    for (size_t node = 0; node < count; node++) {
        if (cluster->state(cluster, node) == NODE_RUNNING &&
            !cluster->act(cluster, node, ACTION_STOP, error))
            return false;
    }
    return true;
}

bool run_scenario(struct run *run, const struct scenario *scenario, struct cluster *cluster,
                  const struct run_settings *settings, struct error *error)
{
    *run = (struct run){.observed.arena = &run->arena};
    arena_init(&run->arena, NULL);
    struct runner_settings observing = settings->runner;
    observing.observations = settings->terse ? NULL : &run->observed;
    run->runner = runner_new(&scenario->topology, cluster, &observing);
    run->history = runner_history(run->runner);
    bool ok = carry_out(run, scenario, cluster, settings, error);
    struct error later; /* the first is the one to report */
    /* A crowd of busy nodes would starve the reading of the links, and the checks. */
    if (!ok && cluster->stop_all && observing.is_interrupted && observing.is_interrupted())
        cluster->stop_all(cluster, &later);
    ok = runner_end_observing(run->runner, ok ? error : &later) && ok;

    struct result counted = {0};
    if (!settings->terse)
        result_add_nodes(&counted, &scenario->topology, run->runner, &run->arena);
    ok = ok && stop_nodes(cluster, scenario->topology.node_count, error);

    result_judge(&run->result, scenario, run->history, settings->terse, &run->arena);
    run->result.seed = settings->runner.seed;
    run->result.nodes = counted.nodes;
    run->result.measurements.observed = run->observed;
    if (!settings->terse) {
        result_judge_observed(&run->result, scenario, &run->arena);
        result_add_own(&run->result, run->history, &run->arena);
    }
    if (!ok) {
        run->result.verdict = VERDICT_UNKNOWN;
        run->result.error = memory_copy_text(&run->arena.allocator, error->message);
    }
    return ok;
}

void run_free(struct run *run)
{
    runner_free(run->runner);
    arena_clear(&run->arena);
}
