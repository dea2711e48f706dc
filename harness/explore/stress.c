#include "harness/explore/stress.h"

#include <stdatomic.h>

#include "harness/explore/crew.h"
#include "harness/explore/swarm.h"

/* The plan's seeds are numbered from 0, and workers take the next one that is free. */
struct shift {
    uint64_t number;
    struct failure failure;
};

/* In shared memory. */
struct stress {
    const struct stress_plan *plan;
    _Atomic uint64_t next, done;
    _Atomic uint64_t end; /* the count of seeds, or else the number of the first that failed */
    struct failure failure;
    struct shift shifts[];
};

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

static bool work(void *context, size_t index)
{
    struct stress *stress = context;
    const struct stress_plan *plan = stress->plan;
    struct shift *shift = &stress->shifts[index];
    struct arena arena;
    arena_init(&arena, NULL);
    bool passed = true;
    while (passed && (shift->number = stress->next++) < stress->end) {
        crew_allow(plan->patience_ns);
        struct scenario scenario = stress_scenario(plan, seed_of(plan, shift->number), &arena);
        passed = trial_run(&(struct trial){&scenario, .venue = plan->venue, .keeps_failure = true},
                           &shift->failure);
        stress->done++;
        arena_clear(&arena);
    }
    return passed;
}

/* The others finish the seeds that they are on, since those may be lower. */
static bool ended(void *context, size_t index, const char *how)
{
    struct stress *stress = context;
    struct shift *shift = &stress->shifts[index];
    if (how)
        failure_of_death(&shift->failure, how);
    if (shift->number < stress->end) {
        stress->end = shift->number;
        stress->failure = shift->failure;
    }
    return true;
}

static bool tick(void *context)
{
    struct stress *stress = context;
    if (stress->plan->progress)
        stress->plan->progress(stress->plan->context, stress->done);
    return true;
}

bool stress_run(const struct stress_plan *plan, struct stress_report *report, struct error *error)
{
    size_t size = sizeof(struct stress) + plan->jobs * sizeof(struct shift);
    struct stress *stress = crew_memory_new(size);
    uint64_t count = stress_seed_count(plan);
    stress->plan = plan;
    stress->end = count;
    bool ran = crew_run(&(struct crew){plan->jobs, stress, work, ended, tick}, error);
    bool failed = stress->end < count;
    *report = (struct stress_report){
        .scenarios = failed ? stress->end + 1 : stress->done,
        .failed = failed,
        .seed = seed_of(plan, stress->end),
        .failure = stress->failure,
    };
    crew_memory_free(stress, size);
    return ran;
}
