/* `replibed stress`, as a user runs it, and a slice of the seeds that the folder core must pass. */
#include <stdlib.h>

#include "tests/support/shell.h"

#define SCENARIOS "'" SOURCE_DIR "'/fault/scenarios/"
/* A real flaw, which only some seeds bring out. */
#define FLAWED                                                                                     \
    "replibed stress " SCENARIOS "stress/expiry.yaml --set options.gc=timeout-only --json "

static unsigned long number_in(struct scratch *scratch, const char *document, const char *path)
{
    return strtoul(printed_json(scratch, document, path), NULL, 10);
}

static void the_folder_core_passes_a_slice(void **state)
{
    const char *names[] = {"mesh", "ring", "expiry"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *out =
            shell(*state, "replibed stress " SCENARIOS "stress/%s.yaml --seeds 1..150 --json",
                  names[i])
                .out;
        assert_string_equal(printed_json(*state, out, "verdict"), "pass");
        assert_int_equal(number_in(*state, out, "scenarios"), 150);
    }
    shell(*state, "test ! -e runs");
}

static void seeds_run_on_processes_too(void **state)
{
    shell(*state, "replibed stress " SCENARIOS "random.yaml --mode live --seeds 1..2 --out here; "
                  "test -z \"$(ls here)\"");
}

static void one_seed_gives_the_same_bytes(void **state)
{
    shell(*state, "for run in one two; do\n"
                  "  replibed run " SCENARIOS "random.yaml --mode sim --seed 5 --out $run\n"
                  "  export MALLOC_PERTURB_=77\n"
                  "done\n"
                  "diff -r one two\n"
                  "replibed run " SCENARIOS "random.yaml --mode sim --seed 6 --out other\n"
                  "! cmp -s one/history.jsonl other/history.jsonl");
}

static void a_failure_is_shrunk_to_a_scenario_that_replays(void **state)
{
    const char *found = shell_status(*state, 1, FLAWED "--seeds 1..500 --jobs 3").out;
    assert_string_equal(printed_json(*state, found, "verdict"), "fail");
    assert_in_range(number_in(*state, found, "steps"), 1, 12);
    const char *path = printed_json(*state, found, "counterexample");
    const char *replayed = shell_status(*state, 1, "replibed run %s --mode sim --json", path).out;
    const char *verdict = arena_printf(&((struct scratch *)*state)->arena, "checks.%s.verdict",
                                       printed_json(*state, found, "check"));
    assert_string_equal(printed_json(*state, replayed, verdict), "fail");
    shell(*state, "replibed run %s --mode sim --set options.gc=safe", path);

    const char *again = shell_status(*state, 1, FLAWED "--seeds 1..500 --jobs 1").out;
    shell(*state, "cmp %s %s", path, printed_json(*state, again, "counterexample"));
}

static void an_expectation_keeps_the_steps_that_it_rests_on(void **state)
{
    scratch_write(*state, "wrong.yaml",
                  "topology: {nodes: [a, b, c]}\n"
                  "steps:\n"
                  "  - workload: {operations: 20}\n"
                  "  - write: {node: a, path: mine, text: one}\n"
                  "  - write: {node: a, path: unrelated, text: two}\n"
                  "  - rename: {node: a, from: mine, to: ours}\n"
                  "  - converge\n"
                  "  - expect: {node: b, path: ours, text: three}\n");
    assert_contains(shell_status(*state, 1, "replibed stress wrong.yaml").out,
                    "\n  - write: {node: a, path: mine, text: one}\n"
                    "  - rename: {node: a, from: mine, to: ours}\n"
                    "  - converge\n"
                    "  - expect: {node: b, path: ours, text: three}\nreplay");
}

static void bad_flags_are_refused(void **state)
{
    const char *cases[][2] = {
        {"--seeds 9..1", "the lower one goes first"},
        {"--seeds 1-9", "such as 1..1000"},
        {"--shard 3/2", "must not be above"},
        {"--jobs 0", "--jobs must be"},
        {"--mode simm", "sim"},
        {"--timeout 5", "--timeout"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(
            shell_status(*state, 2, "replibed stress " SCENARIOS "stress/mesh.yaml %s", cases[i][0])
                .err,
            cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_folder_core_passes_a_slice),
        scratch_test(seeds_run_on_processes_too),
        scratch_test(one_seed_gives_the_same_bytes),
        scratch_test(a_failure_is_shrunk_to_a_scenario_that_replays),
        scratch_test(an_expectation_keeps_the_steps_that_it_rests_on),
        scratch_test(bad_flags_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
