/* The checks on real runs that are really wrong: a node's files are tampered with behind the
 * harness's back, or its stored state is afterwards. */
#include <string.h>

#include "tests/support/shell.h"

static void assert_verdict(struct scratch *scratch, const char *result, const char *check,
                           const char *verdict, const char *part)
{
    const char *key = arena_printf(&scratch->arena, "checks.%s", check);
    const char *found = printed_json(scratch, result, key);
    assert_non_null(found);
    assert_contains(found, arena_printf(&scratch->arena, "\"verdict\":\"%s\"", verdict));
    assert_contains(found, part);
}

/* Runs two nodes that share `kept` and have deleted `gone`. While b is stopped, runs a command in
 * its directory. Gives the result, which `check` must repeat offline. */
static const char *run_tampered(struct scratch *scratch, const char *command, int status)
{
    scratch_write(scratch, "s.yaml",
                  "topology: {nodes: [a, b]}\n"
                  "steps:\n"
                  "  - write: {node: a, path: kept, text: precious}\n"
                  "  - write: {node: a, path: gone, text: obsolete}\n"
                  "  - converge\n"
                  "  - delete: {node: a, path: gone}\n"
                  "  - converge\n"
                  "  - stop: b\n"
                  "  - write: {node: a, path: signal, text: ready}\n"
                  "  - expect: {node: a, kept: go on, within: 60s}\n"
                  "  - mkdir: {node: a, path: seen}\n"
                  "  - expect: {node: a, gone: go on, within: 60s}\n"
                  "  - gc: a\n");
    struct shell_job run = shell_start(scratch, "replibed run s.yaml --out run --json");
    shell_await(scratch, "test -s run/cluster/a/folder/signal");
    /* The scenario waits for a file to come and go, where no node will notice it. */
    shell(scratch, "cd run/cluster/b; %s; printf 'go on' > ../a/conflicts/done", command);
    shell_await(scratch, "test -d run/cluster/a/folder/seen");
    shell(scratch, "rm run/cluster/a/conflicts/done");
    const char *result = shell_finish(&run, status).out;
    const char *offline = shell_status(scratch, status, "replibed check run --json").out;
    assert_string_equal(printed_json(scratch, offline, "checks"),
                        printed_json(scratch, result, "checks"));
    return result;
}

static void test_no_tampering(void **state)
{
    assert_verdict(*state, run_tampered(*state, "true", 0), "no-interference", "pass", "");
}

static void test_a_lost_file(void **state)
{
    const char *result = run_tampered(*state, "rm folder/kept", 1);
    assert_verdict(*state, result, "no-lost-write", "fail", "kept: no node has");
    assert_verdict(*state, result, "converged", "pass", "2 nodes");
}

static void test_a_file_that_comes_back(void **state)
{
    const char *result = run_tampered(*state, "printf obsolete > folder/gone", 1);
    assert_verdict(*state, result, "no-resurrection", "fail", "a's delete of gone");
    assert_verdict(*state, result, "no-lost-write", "pass", "");
}

static void test_a_copy_without_a_conflict(void **state)
{
    const char *result = run_tampered(*state, "cp folder/kept conflicts/kept~1", 1);
    assert_verdict(*state, result, "no-interference", "fail", "conflicts/kept~1: b has this copy");
}

/* The `gc` step captures b before it has started, and mended the chunk. */
static void test_a_damaged_chunk(void **state)
{
    const char *result = run_tampered(*state, "LC_ALL=C sed -i s/precious/precioux/g db/*.mdb", 1);
    assert_verdict(*state, result, "gc-safe", "fail", "kept: b needs chunks");
}

static void test_stored_states_are_judged_again(void **state)
{
    static const struct {
        const char *edit, *check, *part;
    } cases[] = {
        {"0,/\"kind\":\"folder\"/{/\"kind\":\"folder\"/d}", "converged", "d: a has nothing"},
        {"/\"kind\":\"folder\"/s/\"644\"/\"600\"/", "local-consistency", "its folder has mode 600"},
        {"/\"name\":\"d\"/s/\"standing\":\"shown\"/\"standing\":\"merged\"/", "tree", "orphan"},
        {"s/\"knowledge\":/\"forgotten\":/", "version-vectors", "which its vector lacks"},
        {"s/\"chunks\":/\"unreferenced_chunks\":1,&/", "gc-complete", "that nothing needs"},
    };
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a, b]}\nsteps: [write: {node: a, path: d/f, text: one}]\n");
    shell(*state, "replibed run s.yaml --out run; replibed check run; cp run/states/1.jsonl sound");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        shell(*state, "sed '%s' sound > run/states/1.jsonl", cases[i].edit);
        const char *result = shell_status(*state, 1, "replibed check run --json").out;
        assert_verdict(*state, result, cases[i].check, "fail", cases[i].part);
    }
}

static void test_collecting_by_timeout_alone_resurrects(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a, b]}\n"
                  "steps:\n"
                  "  - write: {node: a, path: f, text: one}\n"
                  "  - converge\n"
                  "  - stop: b\n"
                  "  - delete: {node: a, path: f}\n"
                  "  - converge\n"
                  "  - clock: {node: a, offset: 31d}\n"
                  "  - gc: a\n");
    shell(*state, "replibed run s.yaml --out safe");
    const char *flawed = "replibed run s.yaml --out flawed --json --set options.gc=timeout-only";
    const char *result = shell_status(*state, 1, "%s", flawed).out;
    assert_verdict(*state, result, "no-resurrection", "fail", "f: b has");
    assert_verdict(*state, result, "gc-safe", "pass", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(test_no_tampering),
        scratch_test(test_a_lost_file),
        scratch_test(test_a_file_that_comes_back),
        scratch_test(test_a_copy_without_a_conflict),
        scratch_test(test_a_damaged_chunk),
        scratch_test(test_stored_states_are_judged_again),
        scratch_test(test_collecting_by_timeout_alone_resurrects),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
