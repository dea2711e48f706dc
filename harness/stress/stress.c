#include "harness/stress/stress.h"

#include "harness/stress/swarm.h"
#include "harness/trial/batch.h"

/* The plan's seeds are numbered from 0. */
static uint64_t seed_of(const struct stress_plan *plan, uint64_t number)
{
    struct share share = plan->share;
    uint64_t skipped = (share.index + share.count - plan->first_seed % share.count) % share.count;
    return plan->first_seed + skipped + number * share.count;
}

uint64_t stress_seed_count(const struct stress_plan *plan)
{
    uint64_t first = seed_of(plan, 0);
    if (first > plan->last_seed || first < plan->first_seed)
        return 0;
    return (plan->last_seed - first) / plan->share.count + 1;
}

static void add_disks(struct step_list *steps)
{
    ARRAY_EACH (step, steps) {
        step->faults.adds_disks |= step->kind == STEP_NEMESIS;
        add_disks(&step->steps);
    }
}

struct scenario stress_scenario(const struct stress_plan *plan, uint64_t seed, struct arena *arena)
{
    struct scenario scenario = swarm_scenario(plan->scenario, seed, !plan->venue.open, arena);
    if (plan->adds_disks)
        add_disks(&scenario.steps);
    return scenario;
}

static bool run_seed(void *context, uint64_t number, struct arena *arena, struct failure *failure)
{
    const struct stress_plan *plan = context;
    struct scenario scenario = stress_scenario(plan, seed_of(plan, number), arena);
    return trial_run(&(struct trial){&scenario, .venue = plan->venue, .keeps_failure = true},
                     failure);
}

static void show_progress(void *context, uint64_t done)
{
    const struct stress_plan *plan = context;
    if (plan->progress)
        plan->progress(plan->context, done);
}

bool stress_run(const struct stress_plan *plan, struct stress_report *report, struct error *error)
{
    struct batch batch = {stress_seed_count(plan),
                          plan->jobs,
                          plan->patience_ns,
                          (void *)plan,
                          run_seed,
                          show_progress};
    uint64_t passed;
    bool ran = batch_run(&batch, &passed, &report->failure, error);
    report->failed = passed < batch.count;
    report->scenarios = passed + report->failed;
    report->seed = seed_of(plan, passed);
    return ran;
}
