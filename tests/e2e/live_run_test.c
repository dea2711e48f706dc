/* What a live run promises about its processes, however it ends. */
#include <signal.h>
#include <string.h>

#include "tests/support/shell.h"

#define TOPOLOGY "topology: {protocol: folder, nodes: [a, b, c]}\n"

/* Only this test's nodes have its directory in their arguments. The brackets keep the pattern from
 * matching the command that holds it. */
static const char count_nodes[] =
    "grep -las \"$PWD/[o]ut.*/node.yaml\" /proc/[0-9]*/cmdline | wc -l";

/* A run that has one node paused, and waits. */
static struct shell_job start_endless_run(struct scratch *scratch)
{
    scratch_write(scratch, "s.yaml",
                  TOPOLOGY "steps: [{pause: b}, {mkdir: {node: a, path: ready}}, {sleep: 1h}]\n");
    struct shell_job run = shell_start(scratch, "exec replibed run s.yaml --out out");
    shell_await(scratch, "test -d out/cluster/a/folder/ready");
    shell(scratch, "test $(%s) = 3", count_nodes);
    return run;
}

static void ctrl_c_ends_every_node_and_the_run_is_undecided(void **state)
{
    const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct shell_job run = start_endless_run(*state);
        assert_int_equal(kill(-run.process.pid, signals[i]), 0);
        assert_contains(shell_finish(&run, 3).err, "interrupted");
        shell(*state, "test $(%s) = 0", count_nodes);
        const char *result = scratch_read(*state, "out/result.json");
        assert_string_equal(printed_json(*state, result, "verdict"), "unknown");
        shell(*state, "test -f out/logs/b.log; rm -r out");
    }
}

static void no_node_outlives_a_killed_harness(void **state)
{
    struct shell_job run = start_endless_run(*state);
    assert_int_equal(kill(run.process.pid, SIGKILL), 0);
    shell_finish(&run, 128 + SIGKILL);
    shell_await(*state, "test $(%s) = 0", count_nodes);
}

static void runs_go_side_by_side(void **state)
{
    scratch_write(*state, "s.yaml",
                  TOPOLOGY "steps:\n"
                           "  - partition: [[a], [b, c]]\n"
                           "  - write: {node: a, path: f, text: one}\n"
                           "  - kill: c\n"
                           "  - start: c\n"
                           "  - heal\n"
                           "  - converge\n"
                           "  - expect: {node: c, path: f, text: one}\n");
    struct shell_job runs[3];
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        runs[i] = shell_start(*state, "replibed run s.yaml --out out%zu", i);
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        shell_finish(&runs[i], 0);
    shell(*state, "test $(%s) = 0", count_nodes);
}

/* A copy of the harness, with a script in the place of the node. */
static struct printed run_with_node(struct scratch *scratch, const char *script, int status)
{
    scratch_write(scratch, "s.yaml", TOPOLOGY "steps: [{stop: a}]\n");
    scratch_write(scratch, "replibed-node", script);
    return shell_status(scratch, status,
                        "chmod +x replibed-node; cp \"$(command -v replibed)\" .\n"
                        "./replibed run s.yaml --out out --json");
}

static void a_node_that_cannot_start_is_an_error_that_quotes_it(void **state)
{
    const char *err = run_with_node(*state, "#!/bin/sh\necho no luck today; exit 5\n", 3).err;
    assert_contains(err, "exit status 5");
    assert_contains(err, "no luck today");
}

static void a_node_that_fails_on_its_way_out_has_exited_unasked(void **state)
{
    const char *script = "#!/bin/sh\ntrap 'wait; exit 23' TERM\nreplibed-node \"$@\" &\nwait\n";
    const char *result = run_with_node(*state, script, 1).out;
    assert_string_equal(printed_json(*state, result, "checks.progress.verdict"), "fail");
    assert_contains(printed_json(*state, result, "checks.progress.detail"), "exit status 23");
}

/* Node a notes SIGTERM and stays. Node b never gets ready if there is a file named stall. */
static struct shell_job start_stubborn_run(struct scratch *scratch)
{
    scratch_write(scratch, "s.yaml", TOPOLOGY "steps: [{stop: a}]\n");
    scratch_write(scratch, "replibed-node",
                  "#!/bin/sh\n"
                  "case $2 in\n"
                  "*/a/node.yaml) trap 'echo out/* >asked' TERM; replibed-node \"$@\" & ;;\n"
                  "*/b/node.yaml) test -e stall || exec replibed-node \"$@\"; touch stalled ;;\n"
                  "*) exec replibed-node \"$@\" ;;\n"
                  "esac\n"
                  "while :; do sleep 60 & wait; done\n");
    return shell_start(scratch, "chmod +x replibed-node; cp \"$(command -v replibed)\" .\n"
                                "exec ./replibed run s.yaml --out out");
}

static void interrupt_when(struct shell_job *run, const char *file)
{
    shell_await(run->scratch, "test -e %s", file);
    assert_int_equal(kill(run->process.pid, SIGINT), 0);
    assert_contains(shell_finish(run, 3).out, "interrupted");
    shell(run->scratch, "test -f out/result.json");
    shell_await(run->scratch, "test $(%s) = 0", count_nodes);
}

static void ctrl_c_during_the_start_ends_the_nodes_before_anything_else(void **state)
{
    scratch_write(*state, "stall", "");
    struct shell_job run = start_stubborn_run(*state);
    interrupt_when(&run, "stalled");
    shell(*state, "test ! -e out/cluster/c/node.log");
    assert_null(strstr(scratch_read(*state, "asked"), "result.json"));
}

static void ctrl_c_ends_the_wait_for_a_node_to_stop(void **state)
{
    struct shell_job run = start_stubborn_run(*state);
    interrupt_when(&run, "asked");
}

static void too_few_descriptors_are_found_out_before_the_start(void **state)
{
    scratch_write(*state, "s.yaml", "topology: {protocol: folder, nodes: 9}\nsteps: [converge]\n");
    assert_contains(shell_status(*state, 3, "ulimit -n 100; replibed run s.yaml --out out").err,
                    "open files");
    shell(*state, "ulimit -Sn 100; replibed run s.yaml --out out2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(ctrl_c_ends_every_node_and_the_run_is_undecided),
        scratch_test(no_node_outlives_a_killed_harness),
        scratch_test(runs_go_side_by_side),
        scratch_test(a_node_that_cannot_start_is_an_error_that_quotes_it),
        scratch_test(a_node_that_fails_on_its_way_out_has_exited_unasked),
        scratch_test(ctrl_c_during_the_start_ends_the_nodes_before_anything_else),
        scratch_test(ctrl_c_ends_the_wait_for_a_node_to_stop),
        scratch_test(too_few_descriptors_are_found_out_before_the_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
