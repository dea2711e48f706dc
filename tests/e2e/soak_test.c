/* `levels-off` on real nodes, and the shipped soaks, cut short. */
#include <stdlib.h>

#include "tests/support/shell.h"

static const char *member(struct scratch *scratch, const char *document, const char *path)
{
    const char *value = printed_json(scratch, document, path);
    assert_non_null(value);
    return value;
}

static void a_database_that_goes_on_growing_fails(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a]}\nchecks: [levels-off]\nsteps:\n"
                  "- workload: {duration: 8s, rate: 10, arrivals: fixed, size: 200KiB}\n");
    const char *out = shell_status(*state, 1, "replibed run s.yaml --out out --json").out;
    assert_string_equal(member(*state, out, "checks.levels-off.verdict"), "fail");
    assert_in_range(atoll(member(*state, out, "resources.a.descriptors.most")), 10, 40);
    assert_true(atoll(member(*state, out, "resources.a.memory_bytes.most")) > 500000);
    assert_true(atoll(member(*state, out, "resources.a.database_bytes.most")) > 10000000);
    shell(*state, "grep -q 'Database size' out/report.html; grep -q Descriptors out/report.html");

    const char *again = shell_status(*state, 1, "replibed check out --json").out;
    assert_string_equal(member(*state, again, "checks"), member(*state, out, "checks"));
    assert_string_equal(member(*state, again, "resources"), member(*state, out, "resources"));
    assert_contains(shell_status(*state, 3, "rm out/measurements.jsonl; replibed check out").out,
                    "the run has no measurements");
}

static void the_soaks_hold_for_a_while_in_the_simulator(void **state)
{
    const char *out =
        shell(*state,
              "for soak in folder chunk cache; do\n"
              "  sed 's/duration: [0-9]*m/duration: 30s/; s/times: .*/times: 1/' '" SOURCE_DIR
              "'/fault/scenarios/soak/$soak.yaml >$soak.yaml\n"
              "done\n"
              "replibed run --mode sim --seed 1 --quiet *.yaml")
            .out;
    assert_int_equal(test_count(out, "PASS "), 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_database_that_goes_on_growing_fails),
        scratch_test(the_soaks_hold_for_a_while_in_the_simulator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
