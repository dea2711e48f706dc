#include "harness/explore/explore.h"

#include <limits.h>

#include "harness/trial/crew.h"
#include "harness/trial/trial.h"

struct expedition {
    const struct explore_plan *plan;
    struct search_report *reports; /* one for each worker, in shared memory */
    const struct search_report *failed;
};

static void pulse(void *context)
{
    (void)context;
    crew_allow(TRIAL_PATIENCE_NS);
}

static bool work(void *context, size_t index)
{
    struct expedition *expedition = context;
    const struct explore_plan *plan = expedition->plan;
    struct exploration *exploration = plan->exploration;
    struct search_report *report = &expedition->reports[index];
    size_t memory_bytes = plan->memory_bytes / plan->jobs - EXPLORE_WORKER_BYTES;
    struct search_plan search = {
        .depth = plan->depth,
        .loop_length = exploration->loop_length,
        .memory_bytes = memory_bytes - memory_bytes / 8,
        .share = share_part(plan->share, index, plan->jobs),
        .pulse = pulse,
    };
    pulse(NULL);
    bool passed = exploration->start(exploration, memory_bytes / 8, &report->trail.failure) &&
                  search_run(&exploration->subject, &search, report);
    exploration->stop(exploration);
    return passed;
}

static bool ended(void *context, size_t index, const char *how)
{
    struct expedition *expedition = context;
    expedition->failed = &expedition->reports[index];
    return how ? failure_of_death(&expedition->reports[index].trail.failure, how) : false;
}

static void add_up(const struct expedition *expedition, struct search_report *sum)
{
    *sum = (struct search_report){.depth = UINT_MAX, .exhausted = true};
    size_t jobs = expedition->plan->jobs;
    for (size_t i = 0; i < jobs; i++) {
        const struct search_report *report = &expedition->reports[i];
        sum->states += report->states;
        sum->sequences += report->sequences;
        sum->executed += report->executed;
        sum->shapes += report->shapes;
        sum->hunts_cut += report->hunts_cut;
        sum->forgotten += report->forgotten;
        sum->exhausted &= report->exhausted;
        for (size_t landmark = 0; landmark < SUBJECT_MAX_LANDMARKS; landmark++)
            sum->reached[landmark] += report->reached[landmark];
        sum->expected_count += report->expected_count;
        if (report->expected.failure.is_expected &&
            (!sum->expected.failure.is_expected || report->expected.length < sum->expected.length))
            sum->expected = report->expected;
        /* A worker that has run out of states has covered every depth. */
        unsigned depth = report->exhausted ? expedition->plan->depth : report->depth;
        if (depth < sum->depth || (depth == sum->depth && report->fraction < sum->fraction)) {
            sum->depth = depth;
            sum->fraction = report->fraction;
        }
    }
}

static bool tick(void *context)
{
    struct expedition *expedition = context;
    const struct explore_plan *plan = expedition->plan;
    struct search_report sum;
    add_up(expedition, &sum);
    return !plan->progress || plan->progress(plan->context, &sum);
}

bool explore_run(const struct explore_plan *plan, struct search_report *sum, bool *failed,
                 struct error *error)
{
    size_t size = plan->jobs * sizeof(struct search_report);
    struct expedition expedition = {plan, crew_memory_new(size), NULL};
    bool ran = crew_run(&(struct crew){plan->jobs, &expedition, work, ended, tick}, error);
    add_up(&expedition, sum);
    *failed = expedition.failed != NULL;
    if (*failed)
        sum->trail = expedition.failed->trail;
    crew_memory_free(expedition.reports, size);
    return ran;
}

struct scenario explore_counterexample(struct exploration *exploration,
                                       const struct search_trail *trail, struct arena *arena)
{
    /* A run compares the states that follow syncs, so it must go round a loop twice to be sure to
     * see one of them again. */
    uint64_t path[2 * SUBJECT_MAX_ACTIONS];
    size_t length = trail->length + trail->loop_length;
    for (size_t i = 0; i < length; i++)
        path[i] = trail->actions[i < trail->length ? i : i - trail->loop_length];

    struct scenario scenario = exploration->scenario;
    scenario.steps = steps_copied(&scenario.steps, &arena->allocator);
    exploration->write_steps(exploration, path, length, &scenario.steps, arena);
    return scenario;
}
