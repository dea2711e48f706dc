/* The commands under a protocol that has no folder, on real processes. */
#include "tests/support/shell.h"
#include "tests/support/up.h"

#define TOPOLOGY "{protocol: chunk, nodes: 1, options: {copies: 1, chunk_size: 64KiB}}"

static void a_live_run_closes_lost_calls_and_is_checked_alike_offline(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: " TOPOLOGY "\n"
                  "steps:\n"
                  "- write: {node: c1, path: f, text: one}\n"
                  "- workload: {operations: 20, clients: 2}\n"
                  "- pause: master\n"
                  "- write: {node: c1, path: g, text: two, wait: false}\n"
                  "- kill: c1\n"
                  "- read: {node: c1, path: f, may_fail: true}\n"
                  "- resume: master\n"
                  "- expect: {node: c2, path: f, text: one}\n");
    const char *result = shell(*state, "replibed run s.yaml --out o --json").out;
    const char *again = shell(*state, "replibed check o --json").out;
    static const char *const same[] = {"checks", "latency_ms", "throughput"};
    for (size_t i = 0; i < COUNT_OF(same); i++)
        assert_string_equal(printed_json(*state, again, same[i]),
                            printed_json(*state, result, same[i]));
    assert_null(printed_json(*state, result, "latency_ms.propagate"));
    const char *history = scratch_read(*state, "o/history.jsonl");
    assert_int_equal(test_count(history, "\"event\":\"answer\""), 24);
    assert_int_equal(test_count(history, "\"by\":\"lost\""), 1);
    assert_int_equal(test_count(history, "\"by\":\"not-made\""), 1);
    shell(*state, "replibed report o --out again.html; cmp again.html o/report.html");
    assert_contains(shell_status(*state, 2,
                                 "echo '{topology: {nodes: 1}, steps: []}' >o/scenario.yaml\n"
                                 "replibed check o")
                        .err,
                    "and the history is not");
}

static void a_cluster_that_stays_up_shows_answers_and_counters(void **state)
{
    up(*state, TOPOLOGY);
    assert_null(up_status(*state, "nodes.n1.folder"));
    const char *done = shell(*state, "replibed do --json 'write: {node: c1, path: f, text: abc}' "
                                     "'read: {node: c1, path: f, offset: 1}' converge")
                           .out;
    assert_string_equal(printed_json(*state, done, "steps.1.answer"), "\"bc\"");
    assert_contains(shell(*state, "replibed status").out, "stored_bytes 3");
    assert_contains(shell(*state, FETCH "%s", up_status(*state, "page")).out, "Counters");
    shell(*state, "test ! -e .replibed/n1/folder");
}

static void a_sweep_has_the_figures_of_calls(void **state)
{
    scratch_write(*state, "s.yaml", "topology: " TOPOLOGY "\nsteps: [workload: {operations: 20}]");
    shell(*state, "replibed sweep s.yaml --mode sim --vary link.latency=1ms --runs 1 --out o");
    const char *table = scratch_read(*state, "o/runs.csv");
    assert_contains(table, "read_p50_ms");
    assert_int_equal(test_count(table, "propagate"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_live_run_closes_lost_calls_and_is_checked_alike_offline),
        up_test(a_cluster_that_stays_up_shows_answers_and_counters),
        scratch_test(a_sweep_has_the_figures_of_calls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
