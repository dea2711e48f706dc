/* Stress and explore outlive a core that crashes or never returns, and their shards cover the
 * whole. The core is the folder's, with a trap in front of it. */
#include <assert.h>
#include <signal.h>
#include <stdatomic.h>

#include "harness/cluster/sim/sim.h"
#include "harness/explore/explore.h"
#include "harness/shrink/shrink.h"
#include "harness/stress/stress.h"
#include "harness/stress/swarm.h"
#include "harness/trial/crew.h"
#include "node/folder/folder.h"
#include "tests/support/scratch.h"

static volatile bool spins;

/* It springs when a node starts with a file named "trap" in its folder. */
static struct core *open_trapped(struct env *env, const struct core_config *config,
                                 struct error *error)
{
    struct file_stat stat;
    bool springs =
        env->files->stat(env->files, &(struct file_place){.directory = "", .name = "trap"},
                         &stat) == 0;
    signal(SIGABRT, SIG_DFL); /* cmocka has its own idea */
    while (springs && spins)
        continue;
    assert(!springs);
    return folder_core.open(env, config, error);
}

static struct scenario load(struct scratch *scratch, const char *text)
{
    static struct core_type trapped;
    trapped = folder_core;
    trapped.open = open_trapped;
    struct scenario scenario;
    struct error error;
    assert_ok(scenario_parse(&scenario, "test", bytes_of_text(text), NULL, &scratch->arena, &error),
              &error);
    scenario.topology.core = &trapped;
    return scenario;
}

static const char *const springing = "topology: {nodes: [a, b]}\n"
                                     "steps:\n"
                                     "  - workload: {operations: 10}\n"
                                     "  - write: {node: b, path: trap, size: 1KiB}\n"
                                     "  - kill: b\n";

static struct stress_report stress(struct stress_plan plan)
{
    struct stress_report report;
    struct error error;
    assert_ok(stress_run(&plan, &report, &error), &error);
    return report;
}

static void a_failed_assertion_is_reported_and_shrunk(void **state)
{
    struct scratch *scratch = *state;
    struct scenario scenario = load(scratch, springing);
    struct stress_report report = stress(
        (struct stress_plan){&scenario, 7, 20, SHARE_WHOLE, 2, .patience_ns = TRIAL_PATIENCE_NS});
    assert_true(report.failed);
    assert_int_equal(report.seed, 7);
    assert_string_equal(report.failure.check, "progress");
    assert_contains(report.failure.detail, "!springs");

    struct shrink shrink = {swarm_scenario(&scenario, 7, true, &scratch->arena), report.failure,
                            .patience_ns = TRIAL_PATIENCE_NS, .limit_ns = 600 * SECOND,
                            .arena = &scratch->arena};
    assert_true(shrink_run(&shrink));
    assert_int_equal(shrink.scenario.steps.count, 2);
    assert_int_equal(shrink.scenario.topology.node_count, 1);
    assert_in_range(shrink.scenario.steps.items[0].operation.size, 0, 16);
}

static void an_endless_loop_is_reported(void **state)
{
    struct scenario scenario = load(*state, springing);
    spins = true;
    struct stress_report report = stress(
        (struct stress_plan){&scenario, 3, 3, SHARE_WHOLE, 1, .patience_ns = 300 * MILLISECOND});
    spins = false;
    assert_true(report.failed && report.failure.is_endless);
    assert_int_equal(report.seed, 3);
}

static void a_search_tells_the_way_to_a_crash(void **state)
{
    struct scratch *scratch = *state;
    struct scenario scenario =
        load(scratch, "topology: {nodes: 2}\n"
                      "explore: {files: [f, trap], actions: [create, crash]}\n");
    struct error error;
    struct explore_plan plan = {exploration_new(&scenario, &scratch->arena, &error), 3, 64 * MIB,
                                SHARE_WHOLE, 1};
    struct search_report sum;
    bool failed = false;
    assert_ok(plan.exploration && explore_run(&plan, &sum, &failed, &error), &error);
    assert_true(failed && sum.trail.failure.is_fatal);
    assert_int_equal(sum.trail.length, 2);
    struct scenario found = explore_counterexample(plan.exploration, &sum.trail, &scratch->arena);
    struct failure failure;
    assert_false(trial_run_apart(&(struct trial){&found}, TRIAL_PATIENCE_NS, &failure));
    assert_contains(failure.detail, "!springs");
}

enum {
    SEEDS = 50
};

static _Atomic unsigned *runs;

static struct cluster *open_counting(const struct topology *topology, uint64_t seed,
                                     const char *directory, struct error *error)
{
    runs[seed]++;
    return sim_open(&(struct sim_config){.topology = topology, .seed = seed}, error);
}

static void shards_run_each_seed_once(void **state)
{
    struct scratch *scratch = *state;
    struct scenario scenario = load(scratch, "{topology: {nodes: 1}, steps: [converge]}");
    for (uint64_t count = 1; count < 2 * SEEDS; count = 3 * count + 1) {
        runs = crew_memory_new(SEEDS * sizeof *runs);
        uint64_t sum = 0;
        for (uint64_t index = 0; index < count; index++)
            sum += stress((struct stress_plan){&scenario,
                                               11,
                                               40,
                                               {index, count},
                                               1 + index % 3,
                                               {open_counting, scratch->root},
                                               TRIAL_PATIENCE_NS})
                       .scenarios;
        assert_int_equal(sum, 30);
        for (size_t seed = 0; seed < SEEDS; seed++)
            assert_int_equal(runs[seed], seed >= 11 && seed <= 40);
        crew_memory_free(runs, SEEDS * sizeof *runs);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_failed_assertion_is_reported_and_shrunk),
        scratch_test(an_endless_loop_is_reported),
        scratch_test(a_search_tells_the_way_to_a_crash),
        scratch_test(shards_run_each_seed_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
