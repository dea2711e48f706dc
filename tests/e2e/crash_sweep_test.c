/* `replibed crash-sweep`, as a user runs it. planted_test shows that it can fail. */
#include <stdlib.h>

#include "tests/support/shell.h"

#define SCENARIOS "'" SOURCE_DIR "'/fault/scenarios/"
#define SWEEP "replibed crash-sweep " SCENARIOS "disk/"

static unsigned long number_in(struct scratch *scratch, const char *document, const char *path)
{
    return strtoul(printed_json(scratch, document, path), NULL, 10);
}

static void every_protocol_passes_at_every_point(void **state)
{
    const char *names[] = {"folder", "first-start", "chunk", "cache"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *out = shell(*state, SWEEP "%s.yaml --json", names[i]).out;
        assert_true(number_in(*state, out, "writes") >= 10);
        assert_int_equal(number_in(*state, out, "passed"), 4 * number_in(*state, out, "writes"));
    }
    shell(*state, "test ! -e runs");
}

static void it_runs_on_processes_too(void **state)
{
    const char *out = shell(*state, SWEEP "folder.yaml --mode live --node b --faults power-cut,eio "
                                          "--shard 3/25 --json --out here; test -z \"$(ls here)\"")
                          .out;
    assert_string_equal(printed_json(*state, out, "mode"), "live");
    assert_true(number_in(*state, out, "nodes.b.passed") >= 2);
}

static void shards_add_up_to_the_whole(void **state)
{
    unsigned long passed[3];
    for (size_t i = 0; i < COUNT_OF(passed); i++) {
        const char *shard = (const char *[]){"1/1", "1/2", "2/2"}[i];
        const char *out =
            shell(*state, SWEEP "cache.yaml --seeds 4..5 --json --shard %s", shard).out;
        passed[i] = number_in(*state, out, "passed");
    }
    assert_int_equal(passed[1] + passed[2], passed[0]);
}

static void a_sweep_of_nothing_is_no_pass(void **state)
{
    assert_contains(shell_status(*state, 3, SWEEP "cache.yaml --node app").out,
                    "there is no write or flush to trap");
}

static void a_scenario_must_pass_as_it_is_written(void **state)
{
    static const struct {
        const char *step;
        int status;
    } cases[] = {{"expect: {path: f, text: two}", 1}, {"rename: {node: a, from: g, to: h}", 3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *out =
            shell_status(*state, cases[i].status,
                         "echo '{topology: {nodes: [a, b]}, steps: [write: {node: a, path: f, "
                         "text: one}, converge, %s]}' >s.yaml\n"
                         "replibed crash-sweep s.yaml --json",
                         cases[i].step)
                .out;
        assert_string_equal(printed_json(*state, out, "point.fault"), "none");
    }
}

static void bad_input_is_refused(void **state)
{
    const char *cases[][2] = {
        {"folder.yaml --node z", "--node: unknown node 'z'"},
        {"folder.yaml --faults kill,powercut", "did you mean 'power-cut'?"},
        {"folder.yaml --recover 0s", "--recover must be above 0"},
        {"../field/disk-fills.yaml", "disk-fills.yaml:9:5: a crash sweep sets the disks itself"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, SWEEP "%s", cases[i][0]).err, cases[i][1]);
}

static void random_disk_faults_pass_a_slice(void **state)
{
    const char *names[] = {"mesh", "chunk-erasure", "cache-levels"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        shell(*state, "replibed stress " SCENARIOS "stress/%s.yaml --disk-faults --seeds 1..30",
              names[i]);
    shell(*state, "replibed stress " SCENARIOS "stress/power-cuts.yaml --seeds 1..60");
    shell(*state, "replibed stress " SCENARIOS "stress/damage.yaml --seeds 1..30");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_protocol_passes_at_every_point),
        scratch_test(it_runs_on_processes_too),
        scratch_test(shards_add_up_to_the_whole),
        scratch_test(a_sweep_of_nothing_is_no_pass),
        scratch_test(a_scenario_must_pass_as_it_is_written),
        scratch_test(bad_input_is_refused),
        scratch_test(random_disk_faults_pass_a_slice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
