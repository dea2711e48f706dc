/* Size: a thousand simulated nodes, and the checks on a million operations. In processor time. */
#include <stdio.h>
#include <time.h>

#include "tests/bench/bench.h"
#include "tests/support/rehearsal.h"

#define CHECKS_TARGET_S 10

struct sized_scenario {
    const char *what;
    const char *before, *after; /* the size */
};

static double processor_s(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

static struct rehearsal *prepare(struct scratch *scratch, const struct sized_scenario *sized,
                                 size_t size)
{
    return rehearsal_prepare(
        scratch, arena_printf(&scratch->arena, "%s%zu%s", sized->before, size, sized->after), 1);
}

static double run_s(const struct sized_scenario *sized, size_t node_count)
{
    struct scratch *scratch = scratch_new();
    double began_s = processor_s();
    rehearsal_conclude(rehearsal_carry_out(scratch, prepare(scratch, sized, node_count)),
                       VERDICT_PASS, "");
    double took_s = processor_s() - began_s;
    scratch_free(scratch);
    return took_s;
}

void bench_many_nodes(struct bench *bench)
{
    static const struct sized_scenario scenarios[] = {
        {"folders in a tree", "topology: {shape: tree, link: {latency: 5ms}, nodes: ",
         "}\nsteps: [write: {node: n1, path: f, text: a}, kill: n2, workload: {operations: 10},\n"
         "        start: n2, converge]"},
        {"chunkservers", "topology: {protocol: chunk, nodes: ",
         "}\nsteps: [workload: {operations: 200}, wipe: n2, converge]"},
    };
    size_t count = MAX(bench_scaled(bench, 1000), 40);
    for (size_t i = 0; i < COUNT_OF(scenarios); i++) {
        const char *what = arena_printf(&bench->scratch->arena, "%zu %s", count, scenarios[i].what);
        double tenth_s = run_s(&scenarios[i], count / 10);
        bench_report(bench, (struct measurement){what, "s", run_s(&scenarios[i], count),
                                                 "a tenth of the nodes", tenth_s, 0});
    }
}

static void measure_checks(struct bench *bench, const struct sized_scenario *sized, size_t count)
{
    struct scratch *scratch = scratch_new();
    struct rehearsal *trial = prepare(scratch, sized, count);
    double began_s = processor_s();
    struct run_settings settings = {.runner.seed = trial->scenario.seed, .terse = true};
    struct error error;
    assert_ok(run_scenario(&trial->run, &trial->scenario, trial->cluster, &settings, &error),
              &error);
    double ran_s = processor_s();
    struct result again;
    result_judge(&again, &trial->scenario, trial->run.history, true, &scratch->arena);
    double checks_s = processor_s() - ran_s;
    rehearsal_conclude(trial, VERDICT_PASS, "");
    assert_int_equal(again.verdict, VERDICT_PASS);
    scratch_free(scratch);
    bench_report(bench, (struct measurement){sized->what, "s", checks_s, "simulating them",
                                             ran_s - began_s - checks_s, CHECKS_TARGET_S});
}

void bench_checks(struct bench *bench)
{
    static const struct sized_scenario scenarios[] = {
        {"folder: every operation, on a few names",
         "topology: {nodes: 3}\nsteps: [workload: {rate: 20000, operations: ", "}]"},
        {"folder: 1,000 files",
         "topology: {nodes: 3}\nsteps: [workload: {rate: 2000, keys: 1000, size: 16,\n"
         "  mix: {write: 4, read: 5, delete: 1}, operations: ",
         "}]"},
        {"chunk, and linearizable",
         "topology: {protocol: chunk, nodes: 3, options: {reads: linearizable}}\n"
         "steps: [workload: {clients: 4, keys: 1000, size: 16, mix: {write: 1, read: 1},\n"
         "  operations: ",
         "}]"},
        {"cache",
         "topology: " SOURCE_DIR "/topologies/cache/two-level.yaml\n"
         "steps: [actor: {node: app, kind: random, keys: {zipf: [1000, 1]}, requests: ",
         "}]"},
    };
    for (size_t i = 0; i < COUNT_OF(scenarios); i++)
        measure_checks(bench, &scenarios[i], bench_scaled(bench, 1000000));
}
