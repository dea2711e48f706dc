#include "harness/model/durability/model.h"

#include <math.h>
#include <pthread.h>

#include "harness/model/durability/ensemble.h"

#define LEAST_EVENT_LIMIT UINT64_C(100000000)
#define EVENT_LIMIT_PER_CHUNK UINT64_C(1000)
/* Threads are added only while their runs, by these generous figures, fit in this much. */
#define SHARED_MEMORY_BYTES (768.0 * MIB)
#define BYTES_PER_CHUNK 48.0
#define BYTES_PER_BLOCK 32.0
#define BYTES_PER_NODE 160.0

/* Threads take runs as they come, but add them in order, so that the sums round alike. */
struct run_dispatch {
    const struct simulation_plan *plan;
    const struct durability_effort *effort;
    pthread_mutex_t mutex;
    pthread_cond_t turn_passed;
    struct ensemble *ensemble;
    uint64_t begun, ended;
};

static bool has_given_up(const struct run_dispatch *dispatch)
{
    return ensemble_exhausted_runs(dispatch->ensemble) >= DURABILITY_MOST_EXHAUSTED_RUNS;
}

static void *take_runs(void *context)
{
    struct run_dispatch *dispatch = context;
    const struct durability_effort *effort = dispatch->effort;
    struct simulation_record record;
    pthread_mutex_lock(&dispatch->mutex);
    while (dispatch->begun < effort->runs && !has_given_up(dispatch)) {
        uint64_t run = dispatch->begun++;
        pthread_mutex_unlock(&dispatch->mutex);
        simulation_run(dispatch->plan, run, &record);
        pthread_mutex_lock(&dispatch->mutex);
        while (dispatch->ended != run)
            pthread_cond_wait(&dispatch->turn_passed, &dispatch->mutex);
        if (!has_given_up(dispatch))
            ensemble_add(dispatch->ensemble, &record);
        layout_free(record.layout);
        dispatch->ended++;
        pthread_cond_broadcast(&dispatch->turn_passed);
        if (effort->progress)
            effort->progress(effort->context, dispatch->ended, effort->runs);
    }
    pthread_mutex_unlock(&dispatch->mutex);
    return NULL;
}

static size_t count_threads(const struct durability_settings *settings,
                            const struct durability_effort *effort)
{
    double blocks = durability_overhead(settings) + settings->groups;
    double run_bytes = settings->chunks * (BYTES_PER_CHUNK + blocks * BYTES_PER_BLOCK) +
                       settings->nodes * BYTES_PER_NODE;
    size_t wanted = MIN(effort->threads, effort->runs);
    return (size_t)fmax(1, fmin((double)wanted, SHARED_MEMORY_BYTES / run_bytes));
}

void durability_simulate(const struct durability_settings *settings,
                         const struct durability_effort *effort, struct arena *arena,
                         struct durability_result *result)
{
    uint64_t usual_events = MAX(LEAST_EVENT_LIMIT, EVENT_LIMIT_PER_CHUNK * settings->chunks);
    struct simulation_plan plan = {
        .settings = *settings,
        .seed = effort->seed,
        .most_events = effort->most_events ? effort->most_events : usual_events,
        .enough_hours = effort->enough_hours > 0 ? effort->enough_hours : INFINITY,
    };
    simulation_plan_complete(&plan);
    struct run_dispatch dispatch = {.plan = &plan,
                                    .effort = effort,
                                    .mutex = PTHREAD_MUTEX_INITIALIZER,
                                    .turn_passed = PTHREAD_COND_INITIALIZER,
                                    .ensemble = ensemble_new(&plan)};
    /* This thread works too, so the others only add speed, and may fail to start. */
    size_t wanted = count_threads(settings, effort) - 1, started = 0;
    pthread_t *threads = memory_new(NULL, wanted * sizeof *threads);
    while (started < wanted && pthread_create(&threads[started], NULL, take_runs, &dispatch) == 0)
        started++;
    take_runs(&dispatch);
    while (started > 0)
        pthread_join(threads[--started], NULL);
    memory_free(NULL, threads);
    ensemble_summarise(dispatch.ensemble, arena, result);
    ensemble_free(dispatch.ensemble);
}

double durability_quantile(const struct durability_bins *distribution, double share)
{
    for (size_t i = 0; i < distribution->count; i++) {
        const struct durability_bin *bin = &distribution->items[i];
        if (bin->value.mean >= share && bin->value.mean > 0)
            return bin->from + (bin->to - bin->from) * share / bin->value.mean;
        share -= bin->value.mean;
    }
    return NAN;
}
