/* The building block and the fork-join at each load of a study, and how far off they are. */
#include "harness/chunk/stripes/study.h"

#include <math.h>

enum {
    /* A model that must be simulated runs for much longer than the cluster did, so that its own
     * noise hardly counts. */
    FIRINGS_PER_TASK = 50,
    LEAST_FIRINGS = 200000,
    MOST_FIRINGS = 5000000,
    MOST_STATES = 20000,
};

static struct queue_settings settings_for(const struct raid *raid, const struct stripes_load *load)
{
    double seconds = (double)load->duration_ns / SECOND;
    double tasks = load->utilisation * raid->disks * seconds / raid->service_time;
    struct queue_settings settings = QUEUE_DEFAULTS;
    settings.most_states = MOST_STATES;
    settings.firings = (uint64_t)fmin(fmax(tasks * FIRINGS_PER_TASK, LEAST_FIRINGS), MOST_FIRINGS);
    return settings;
}

/* With one task to a request there is nothing to join, and a block solves that exactly. */
static struct raid as_fork_join(const struct stripes_plan *plan, struct arena *arena)
{
    struct raid raid = plan->raid;
    struct raid_stripe *stripes =
        memory_copy(&arena->allocator, raid.stripes, raid.stripe_count * sizeof *stripes);
    for (size_t i = 0; i < raid.stripe_count; i++)
        stripes[i].rate = 0;
    raid.stripes = stripes;
    raid.is_fork_join = plan->widest > 1;
    return raid;
}

static void predict_load(const struct stripes_plan *plan, struct stripes_point *point,
                         struct arena *arena)
{
    struct queue_settings settings = settings_for(&plan->raid, &point->load);
    struct raid fork_join = as_fork_join(plan, arena);
    struct raid_prediction prediction;
    struct error overload; /* the plan has ruled out every other */
    point->fork_join_ns = point->fork_join_ci95_ns = NAN;
    point->block_ns = point->block_utilisation = NAN;
    if (raid_predict(&fork_join, point->load.rate, &settings, arena, &prediction, &overload)) {
        point->fork_join_ns = prediction.response_time.mean * SECOND;
        point->fork_join_ci95_ns = prediction.response_time.ci95 * SECOND;
    }
    if (!raid_predict(&plan->raid, point->load.rate, &settings, arena, &prediction, &overload))
        return;
    point->block_ns = prediction.response_time.mean * SECOND;
    point->block_utilisation = 0;
    for (uint32_t disk = 0; disk < plan->raid.disks; disk++)
        point->block_utilisation += prediction.utilisations[disk].mean / plan->raid.disks;
}

void stripes_predict(struct stripes_study *study)
{
    struct arena arena;
    arena_init(&arena, NULL);
    ARRAY_EACH (point, &study->points) {
        predict_load(&study->plan, point, &arena);
        arena_clear(&arena);
    }
}

double stripes_net_ns(const struct stripes_study *study, const struct stripes_point *point)
{
    return point->response_ns.mean - (isnan(study->overhead_ns.mean) ? 0 : study->overhead_ns.mean);
}

double stripes_model_error(const struct stripes_study *study, const struct stripes_point *point,
                           double predicted_ns)
{
    double net_ns = stripes_net_ns(study, point);
    return net_ns > 0 ? predicted_ns / net_ns - 1 : NAN;
}

static bool has_parted(double block_ns, double other_ns, double other_ci95_ns)
{
    return isnan(block_ns) ||
           fabs(block_ns - other_ns) > STRIPES_MATCH * other_ns + fmax(other_ci95_ns, 0);
}

const struct stripes_point *stripes_parting_from_run(const struct stripes_study *study)
{
    ARRAY_EACH (point, &study->points) {
        if (has_parted(point->block_ns, stripes_net_ns(study, point), point->response_ns.ci95))
            return point;
    }
    return NULL;
}

const struct stripes_point *stripes_parting_from_fork_join(const struct stripes_study *study)
{
    ARRAY_EACH (point, &study->points) {
        if (has_parted(point->block_ns, point->fork_join_ns, point->fork_join_ci95_ns))
            return point;
    }
    return NULL;
}
