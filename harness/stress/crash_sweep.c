#include "harness/stress/crash_sweep.h"

#include "harness/trial/batch.h"
#include "harness/trial/crew.h"

#define MOST_POINTS 10000000

struct visit {
    struct crash_point point;
    struct disk_reading reading;
};

struct visits {
    struct visit *items;
    size_t count, capacity;
};

struct round {
    const struct crash_plan *plan;
    const struct visits *visits;
    struct disk_reading *readings; /* in shared memory */
};

static void add_lenient(struct step_list *to, const struct step_list *steps, struct arena *arena)
{
    ARRAY_EACH (original, steps) {
        struct step step = *original;
        step.may_fail |= step_is_operation(&step) || step.kind == STEP_SYNC;
        step.steps = (struct step_list){0};
        add_lenient(&step.steps, &original->steps, arena);
        if (step.kind != STEP_EXPECT)
            *ARRAY_ADD(&arena->allocator, to) = step;
    }
}

struct scenario crash_scenario(const struct crash_plan *plan, struct crash_point point,
                               struct arena *arena)
{
    struct scenario scenario = *plan->scenario;
    scenario.has_seed = true;
    scenario.seed = point.seed;
    if (point.is_as_written)
        return scenario;
    scenario.steps = (struct step_list){0};
    *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){
        .kind = STEP_DISK,
        .node = point.node,
        .disk = {.trap = point.trap, .trap_at = point.at},
        .recover_ns = point.trap ? plan->recover_ns : 0,
        .may_fail = point.trap != TRAP_NONE,
    };
    add_lenient(&scenario.steps, &plan->scenario->steps, arena);
    if (scenario.steps.items[scenario.steps.count - 1].kind != STEP_CONVERGE)
        *ARRAY_ADD(&arena->allocator, &scenario.steps) = (struct step){.kind = STEP_CONVERGE};
    return scenario;
}

static bool run_point(void *context, uint64_t number, struct arena *arena, struct failure *failure)
{
    const struct round *round = context;
    struct scenario scenario =
        crash_scenario(round->plan, round->visits->items[number].point, arena);
    return trial_run(&(struct trial){&scenario, .venue = round->plan->venue, .keeps_failure = true,
                                     .disks = &round->readings[number]},
                     failure);
}

static void show_progress(void *context, uint64_t done)
{
    const struct round *round = context;
    if (round->plan->progress)
        round->plan->progress(round->plan->context, done, round->visits->count);
}

/* Fills in the readings, and drops the visits from the first failure on. */
static bool run_round(const struct crash_plan *plan, struct visits *visits,
                      struct crash_report *report, struct error *error)
{
    if (!visits->count)
        return true;
    size_t size = visits->count * sizeof(struct disk_reading);
    struct round round = {plan, visits, crew_memory_new(size)};
    struct batch batch = {visits->count, plan->jobs, plan->patience_ns,
                          &round,        run_point,  show_progress};
    uint64_t passed;
    bool ran = batch_run(&batch, &passed, &report->failure, error);
    report->failed = passed < visits->count;
    if (report->failed)
        report->point = visits->items[passed].point;
    visits->count = passed;
    for (size_t i = 0; i < passed; i++)
        visits->items[i].reading = round.readings[i];
    crew_memory_free(round.readings, size);
    return ran;
}

static bool add_visit(struct visits *visits, struct crash_point point, struct error *error)
{
    if (visits->count == MOST_POINTS)
        return error_input(error, "that makes over %d runs; use fewer seeds, or a shorter scenario",
                           MOST_POINTS);
    *ARRAY_ADD(NULL, visits) = (struct visit){.point = point};
    return true;
}

static bool list_counts(const struct crash_plan *plan, struct visits *counts, struct error *error)
{
    for (uint64_t seed = plan->first_seed; seed <= plan->last_seed; seed++) {
        if (!add_visit(counts, (struct crash_point){.seed = seed, .is_as_written = true}, error))
            return false;
        for (size_t node = 0; node < plan->scenario->topology.node_count; node++) {
            if (node_list_covers(&plan->nodes, node) &&
                !add_visit(counts, (struct crash_point){.seed = seed, .node = node}, error))
                return false;
        }
    }
    return true;
}

/* A share goes by the write's number, since processes may count differently in each shard. */
static bool list_points(const struct crash_plan *plan, const struct visits *counts,
                        struct visits *points, struct error *error)
{
    ARRAY_EACH (counted, counts) {
        struct crash_point point = counted->point;
        if (point.is_as_written)
            continue;
        for (point.at = 1; point.at <= counted->reading.writes; point.at++) {
            bool is_ours = share_has(plan->share, point.at);
            for (point.trap = TRAP_KILL; is_ours && point.trap < TRAP_KIND_COUNT; point.trap++) {
                if (plan->traps[point.trap] && !add_visit(points, point, error))
                    return false;
            }
        }
    }
    return true;
}

static void add_to_tally(struct crash_tally *tally, const struct visit *visit)
{
    if (visit->point.is_as_written)
        return;
    if (visit->point.trap == TRAP_NONE)
        tally->writes += visit->reading.writes;
    else if (visit->reading.has_sprung)
        tally->passed++;
    else
        tally->unsprung++;
}

static void tally(struct crash_report *report, const struct visits *visits)
{
    ARRAY_EACH (visit, visits) {
        add_to_tally(&report->nodes[visit->point.node], visit);
        add_to_tally(&report->total, visit);
    }
}

static bool leaves_disks_alone(const struct step_list *steps, struct error *error)
{
    ARRAY_EACH (step, steps) {
        if (step->kind == STEP_DISK || step_draws_disk_faults(step))
            return position_error(step->position, error,
                                  "a crash sweep sets the disks itself, and this %s would too",
                                  step_name(step->kind));
        if (!leaves_disks_alone(&step->steps, error))
            return false;
    }
    return true;
}

bool crash_sweep_run(const struct crash_plan *plan, struct crash_report *report,
                     struct error *error)
{
    *report = (struct crash_report){0};
    struct visits counts = {0}, points = {0};
    bool ok = leaves_disks_alone(&plan->scenario->steps, error) &&
              list_counts(plan, &counts, error) && run_round(plan, &counts, report, error) &&
              (report->failed || list_points(plan, &counts, &points, error));
    report->point_count = points.count;
    ok = ok && run_round(plan, &points, report, error);
    tally(report, &counts);
    tally(report, &points);
    ARRAY_FREE(NULL, &counts);
    ARRAY_FREE(NULL, &points);
    return ok;
}
