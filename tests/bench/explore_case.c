/* What one scenario of a search costs, beside running a scenario like it from the start. */
#include <stdio.h>
#include <sys/resource.h>

#include "harness/explore/explore.h"
#include "harness/trial/trial.h"
#include "tests/bench/bench.h"

#define MEMORY_BYTES (64 * MIB)
#define REPLAYS 200

static struct rusage usage_of(int who)
{
    struct rusage usage;
    getrusage(who, &usage);
    return usage;
}

static double processor_us(int who)
{
    struct rusage usage = usage_of(who);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e6 +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

/* The set-up alone, with no action after it, so this flatters the baseline. */
static double replay_us(const struct scenario *scenario)
{
    double began_us = processor_us(RUSAGE_SELF);
    for (int i = 0; i < REPLAYS; i++) {
        struct failure failure;
        if (!trial_run(&(struct trial){scenario}, &failure))
            test_abort(__FILE__, __LINE__, failure.detail);
    }
    return (processor_us(RUSAGE_SELF) - began_us) / REPLAYS;
}

static void measure(struct bench *bench, const char *name, unsigned depth)
{
    struct arena *arena = &bench->scratch->arena;
    struct error error;
    struct scenario scenario;
    const char *path = arena_printf(arena, SOURCE_DIR "/fault/scenarios/explore/%s.yaml", name);
    assert_ok(scenario_load(&scenario, path, NULL, arena, &error), &error);
    struct explore_plan plan = {
        .exploration = exploration_new(&scenario, arena, &error),
        .depth = bench->scale < 1 ? depth - 2 : depth,
        .memory_bytes = MEMORY_BYTES,
        .share = SHARE_WHOLE,
        .jobs = 1,
    };
    struct search_report sum;
    bool failed = false;
    double began_us = processor_us(RUSAGE_CHILDREN);
    assert_ok(plan.exploration && explore_run(&plan, &sum, &failed, &error), &error);
    if (failed)
        test_abort(__FILE__, __LINE__, sum.trail.failure.detail);
    double each_us = (processor_us(RUSAGE_CHILDREN) - began_us) / (double)sum.states;
    printf("  %s to depth %u: %llu scenarios, %.0f a second of processor time\n", name, plan.depth,
           (unsigned long long)sum.states, 1e6 / each_us);
    bench_report(bench,
                 (struct measurement){"one checked scenario", "us", each_us, "a run from the start",
                                      replay_us(&plan.exploration->scenario), 100});
}

void bench_explore(struct bench *bench)
{
    measure(bench, "directories", 4);
    measure(bench, "files", 4);
}
