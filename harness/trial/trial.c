#include "harness/trial/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "harness/cluster/sim/sim.h"
#include "harness/history/history_file.h"
#include "harness/trial/crew.h"

/* Address space only. */
#define TRACE_BYTES (256 * MIB)

struct step_list steps_copied(const struct step_list *steps, struct allocator *allocator)
{
    size_t size = steps->count * sizeof *steps->items;
    return (struct step_list){memory_copy(allocator, steps->items, size), steps->count,
                              steps->count};
}

bool trial_read_result(const struct result *result, const char *wanted, struct failure *failure)
{
    const struct judged_check *first = result_first_failure(result);
    ARRAY_EACH (check, &result->checks)
        if (wanted && check->verdict == VERDICT_FAIL && !strcmp(check->name, wanted))
            first = check;
    if (first && first->verdict == VERDICT_FAIL)
        return failure_set(failure, first->name, "%s", first->detail);
    if (first) {
        failure_set(failure, first->name, "it did not fail, though expect_fail lists it");
        failure->is_missing = true;
        return false;
    }
    ARRAY_EACH (check, &result->checks)
        if (check->verdict == VERDICT_UNKNOWN)
            return failure_set(failure, "", "%s: %s", check->name, check->detail);
    return true;
}

static void sum_readings(const struct history *history, struct disk_reading *sum)
{
    ARRAY_EACH (event, &history->events) {
        if (event->kind != EVENT_DISK)
            continue;
        sum->writes += event->disk.before.writes;
        sum->has_sprung |= event->disk.before.has_sprung;
    }
}

/* Closes the cluster. A failure's history goes to `directory`, unless that is NULL. */
static bool run_on(struct cluster *cluster, const struct trial *trial, const char *directory,
                   struct failure *failure)
{
    struct run_settings settings = {
        .runner = {.seed = trial->scenario->seed,
                   .lenient = trial->lenient,
                   .trace = trial->trace,
                   .trace_arena = trial->trace_arena},
        .terse = true,
    };
    struct run run;
    struct error error;
    bool passed = run_scenario(&run, trial->scenario, cluster, &settings, &error)
                      ? trial_read_result(&run.result, trial->wanted, failure)
                      : failure_of_error(failure, &error);
    if (!passed && directory && history_save(run.history, directory, &error)) {
        struct failure bare = *failure;
        snprintf(failure->detail, sizeof failure->detail, "%.700s (the run is kept in %.256s)",
                 bare.detail, directory);
    }
    if (trial->disks)
        sum_readings(run.history, trial->disks);
    run_free(&run);
    cluster->close(cluster);
    return passed;
}

bool trial_run(const struct trial *trial, struct failure *failure)
{
    const struct scenario *scenario = trial->scenario;
    struct error error;
    if (!trial->venue.open) {
        struct cluster *cluster = sim_open(
            &(struct sim_config){.topology = &scenario->topology, .seed = scenario->seed}, &error);
        return cluster ? run_on(cluster, trial, NULL, failure) : failure_of_error(failure, &error);
    }
    struct buffer path = {0};
    buffer_printf(&path, "%s/seed-%" PRIu64 "-in-%ld", trial->venue.directory, scenario->seed,
                  (long)getpid());
    /* In a container, an earlier search that kept a failure had the same process number. */
    if (!file_make_directories(trial->venue.directory, &error) ||
        !file_make_new_directory(&path, &error)) {
        buffer_free(&path);
        return failure_of_error(failure, &error);
    }
    struct cluster *cluster =
        trial->venue.open(&scenario->topology, scenario->seed, buffer_text(&path), &error);
    const char *kept = trial->keeps_failure ? buffer_text(&path) : NULL;
    bool passed =
        cluster ? run_on(cluster, trial, kept, failure) : failure_of_error(failure, &error);
    if ((passed || !kept) && !tree_remove(buffer_text(&path), &error) && passed)
        passed = failure_of_error(failure, &error);
    buffer_free(&path);
    return passed;
}

/* In shared memory, with the trace's blocks after it. */
struct exchange {
    struct trial trial;
    int64_t patience_ns;
    bool passed;
    struct failure failure;
    struct step_list trace;
    struct arena trace_arena;
    struct allocator blocks;
    size_t used_bytes;
    _Alignas(16) char bytes[];
};

/* An arena only takes blocks, and gives them all back at the end. */
static void *take_block(struct allocator *self, void *old, size_t size)
{
    struct exchange *exchange = CONTAINER_OF(self, struct exchange, blocks);
    if (old || size > TRACE_BYTES - exchange->used_bytes)
        return NULL;
    char *block = exchange->bytes + exchange->used_bytes;
    exchange->used_bytes += (size + 15) / 16 * 16;
    return block;
}

static bool work(void *context, size_t index)
{
    (void)index;
    struct exchange *exchange = context;
    crew_allow(exchange->patience_ns);
    exchange->passed = trial_run(&exchange->trial, &exchange->failure);
    return true;
}

static bool died(void *context, size_t index, const char *how)
{
    (void)index;
    return failure_of_death(&((struct exchange *)context)->failure, how);
}

bool trial_run_apart(const struct trial *trial, int64_t patience_ns, struct failure *failure)
{
    size_t size = sizeof(struct exchange) + (trial->trace ? TRACE_BYTES : 0);
    struct exchange *exchange = crew_memory_new(size);
    exchange->trial = *trial;
    exchange->patience_ns = patience_ns;
    if (trial->trace) {
        exchange->blocks.resize = take_block;
        arena_init(&exchange->trace_arena, &exchange->blocks);
        exchange->trial.trace = &exchange->trace;
        exchange->trial.trace_arena = &exchange->trace_arena;
    }
    struct error error;
    if (!crew_run(&(struct crew){1, exchange, work, died, NULL}, &error))
        failure_of_error(&exchange->failure, &error);
    for (size_t i = 0; trial->trace && i < exchange->trace.count; i++)
        *ARRAY_ADD(&trial->trace_arena->allocator, trial->trace) =
            step_copy(&exchange->trace.items[i], trial->trace_arena);
    bool passed = exchange->passed;
    *failure = exchange->failure;
    crew_memory_free(exchange, size);
    return passed;
}
