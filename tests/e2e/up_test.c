/* The commands for a long-lived cluster, and the life of its supervisor. */
#include <signal.h>

#include "tests/support/up.h"

#define PAIR "{protocol: folder, nodes: [a, b]}"
#define THREE "{protocol: folder, nodes: [a, b, c]}"

/* An ended process may linger as a zombie, where nothing collects orphans. */
static void await_gone(struct scratch *scratch, long long pid)
{
    shell_await(scratch, "! grep -qv ') Z' /proc/%lld/stat", pid);
}

static struct shell_job start_long_do(struct scratch *scratch)
{
    struct shell_job job = shell_start(scratch, "exec replibed do 'sleep: 1h' 'kill: a'");
    shell_await(scratch, "grep -q 'do sleep' .replibed/supervisor.log");
    return job;
}

static void up_returns_ready_and_keeps_none_of_the_callers_pipes(void **state)
{
    scratch_write(*state, "topology.yaml", THREE);
    const char *status = shell(*state, "replibed up topology.yaml --json 2>&1 7>&1 | cat").out;
    assert_string_equal(printed_json(*state, status, "nodes.c.state"), "running");
    assert_string_equal(printed_json(*state, status, "nodes.a.peers.c.connected"), "true");
    shell(*state, "cd .replibed; test -d a/folder -a -d a/conflicts -a -d a/db -a -f a/node.log");
    assert_string_equal(shell(*state, "stat -c %%a .replibed/.cluster").out, "700\n");
}

static void a_second_up_is_refused_and_does_no_harm(void **state)
{
    up(*state, PAIR);
    long long pid = up_number(*state, "nodes.a.pid");
    scratch_write(*state, "other.yaml", THREE);
    assert_contains(shell_status(*state, 2, "replibed up other.yaml").err, "already up");
    assert_int_equal(up_number(*state, "nodes.a.pid"), pid);
    shell(*state, "replibed down; replibed up");
    assert_null(up_status(*state, "nodes.c"));
}

static void of_ups_at_the_same_moment_one_wins(void **state)
{
    scratch_write(*state, "topology.yaml", PAIR);
    const char *script =
        "for i in 1 2 3 4; do (set +e; replibed up topology.yaml >&2; echo $?) & done | sort";
    assert_string_equal(shell(*state, "%s", script).out, "0\n2\n2\n2\n");
}

static void down_keeps_the_data_and_up_resumes(void **state)
{
    up(*state, PAIR);
    shell(*state, "echo one >a/kept; echo two >a/doomed; replibed do converge 'pause: b'");
    long long pid = up_number(*state, "nodes.b.pid");
    shell(*state, "replibed down; test ! -e /proc/%lld", pid);
    assert_contains(shell(*state, "replibed down").err, "already down");
    assert_contains(shell_status(*state, 3, "replibed status").err, "is down");
    assert_contains(shell_status(*state, 3, "replibed do heal").err, "is down");

    shell(*state, "rm b/doomed; echo three >a/new; replibed up; replibed do converge");
    assert_string_equal(shell(*state, "ls a/; cat b/kept b/new").out, "kept\nnew\none\nthree\n");
    assert_string_equal(shell(*state, "find .replibed/?/conflicts -type f").out, "");
}

static void a_cluster_can_be_moved_and_can_grow(void **state)
{
    up(*state, PAIR);
    scratch_write(*state, "three.yaml", THREE);
    shell(*state, "echo old >a/f; replibed do converge; replibed down; mv .replibed moved\n"
                  "replibed up three.yaml --dir moved; trap 'replibed down --dir moved' EXIT\n"
                  "replibed do --dir moved converge; grep old moved/c/folder/f");
}

static void a_killed_supervisor_takes_its_nodes_and_leaves_nothing_stale(void **state)
{
    up(*state, PAIR);
    shell(*state, "echo one >a/f; replibed do converge 'pause: b'");
    long long a = up_number(*state, "nodes.a.pid"), b = up_number(*state, "nodes.b.pid");
    long long supervisor = up_number(*state, "pid");
    struct shell_job job = start_long_do(*state);
    assert_int_equal(kill((pid_t)supervisor, SIGKILL), 0);
    assert_contains(shell_finish(&job, 3).err, "went down");
    await_gone(*state, supervisor);
    shell(*state, "replibed up; echo two >b/g; replibed do converge; cat a/g b/f");
    await_gone(*state, a);
    await_gone(*state, b);
}

static void down_ends_even_a_supervisor_that_hangs(void **state)
{
    up(*state, PAIR);
    long long a = up_number(*state, "nodes.a.pid");
    assert_int_equal(kill((pid_t)up_number(*state, "pid"), SIGSTOP), 0);
    assert_contains(shell(*state, "replibed down --within 200ms").err, "was killed");
    await_gone(*state, a);
    shell(*state, "replibed up");
}

static void down_stops_all_nodes_together(void **state)
{
    up(*state, THREE);
    long long a = up_number(*state, "nodes.a.pid"), c = up_number(*state, "nodes.c.pid");
    assert_int_equal(kill((pid_t)a, SIGSTOP), 0);
    struct shell_job down = shell_start(*state, "replibed down");
    await_gone(*state, c);
    assert_int_equal(kill((pid_t)a, SIGCONT), 0);
    shell_finish(&down, 0);
}

static void removing_the_directory_ends_the_cluster(void **state)
{
    up(*state, PAIR);
    long long supervisor = up_number(*state, "pid"), a = up_number(*state, "nodes.a.pid");
    shell(*state, "rm -r .replibed/.cluster");
    await_gone(*state, supervisor);
    await_gone(*state, a);
    shell(*state, "rm -r .replibed");
}

static void status_and_down_do_not_wait_for_a_long_do(void **state)
{
    up(*state, PAIR);
    struct shell_job job = start_long_do(*state);
    long long received = up_number(*state, "nodes.b.bytes_received");
    shell(*state, "echo fresh >a/f");
    shell_await(*state, "test -e b/f");
    assert_true(up_number(*state, "nodes.b.bytes_received") > received);
    assert_contains(shell(*state, "replibed status").out, "1 of 1");
    shell(*state, "replibed down");
    assert_contains(shell_finish(&job, 3).err, "replibed down");
}

static void an_interrupted_do_is_cancelled_and_the_next_one_runs(void **state)
{
    up(*state, PAIR);
    struct shell_job first = start_long_do(*state);
    struct shell_job second =
        shell_start(*state, "replibed do 'mkdir: {node: a, path: d}' converge");
    shell_await(*state, "grep -q waiting %s", second.err_name);
    assert_int_equal(kill(first.process.pid, SIGINT), 0);
    shell_finish(&first, 128 + SIGINT);
    shell_finish(&second, 0);
    shell(*state, "test -d b/d");
    assert_string_equal(up_status(*state, "nodes.a.state"), "running");
}

static void a_bad_step_is_refused_before_any_runs(void **state)
{
    up(*state, PAIR);
    const char *err = shell_status(*state, 2, "replibed do 'kill: a' convrege").err;
    assert_contains(err, "step 2:1:1");
    assert_contains(err, "converge");
    assert_contains(shell_status(*state, 2, "replibed do 'kill: z'").err, "step 1:1:7");
    assert_contains(shell_status(*state, 2, "replibed do 'restore: b'").err, "snapshot");
    assert_string_equal(up_status(*state, "nodes.a.state"), "running");
    assert_string_equal(up_status(*state, "nodes.b.state"), "running");
}

static void a_failed_expectation_exits_1_and_skips_the_rest(void **state)
{
    up(*state, PAIR);
    struct printed printed =
        shell_status(*state, 1,
                     "replibed do --json 'write: {node: a, path: f, text: uno}' converge "
                     "'expect: {node: b, path: f, text: dos}' 'kill: a'");
    assert_string_equal(printed_json(*state, printed.out, "verdict"), "fail");
    assert_string_equal(printed_json(*state, printed.out, "steps.1.verdict"), "pass");
    assert_string_equal(printed_json(*state, printed.out, "steps.2.verdict"), "fail");
    assert_contains(printed_json(*state, printed.out, "detail"), "uno");
    assert_string_equal(up_status(*state, "nodes.a.state"), "running");
}

static void faults_last_from_one_do_to_the_next(void **state)
{
    up(*state, THREE);
    shell(*state, "replibed do 'partition: [[a], [b, c]]'\n"
                  "echo from a >a/f; echo from b >b/g; replibed do converge\n"
                  "test -e c/g -a ! -e c/f -a ! -e a/g");
    assert_contains(shell(*state, "replibed status").out, "link from a to b: cut");
    shell(*state, "replibed do heal converge; cat c/f a/g");
    assert_string_equal(up_status(*state, "link_faults"), "[]");
}

static void snapshots_and_unmounts_outlast_down(void **state)
{
    up(*state, PAIR);
    shell(*state, "echo old >a/f; replibed do converge 'snapshot: b'\n"
                  "echo new >a/g; replibed do converge 'unmount: a'; replibed down; replibed up");
    assert_non_null(up_status(*state, "nodes.a.halted"));
    shell(*state, "test ! -e a/f; replibed do 'restore: b'; test -e b/f -a ! -e b/g\n"
                  "replibed do 'mount: a' 'start: b' converge; cat a/f b/g");
}

static void a_node_that_crashes_is_reported(void **state)
{
    up(*state, PAIR);
    long long pid = up_number(*state, "nodes.b.pid");
    struct shell_job job = shell_start(
        *state, "replibed do 'expect: {node: a, path: go, directory: true, within: 60s}'");
    shell_await(*state, "grep -q 'do expect' .replibed/supervisor.log");
    assert_int_equal(kill((pid_t)pid, SIGKILL), 0);
    shell_await(*state, "replibed status | grep -q '^b  *down'");
    shell(*state, "mkdir a/go");
    assert_contains(shell_finish(&job, 1).err, "b exited unasked");
    assert_contains(shell(*state, "replibed status").out, "b exited unasked, with signal 9");
    assert_contains(shell(*state, "replibed do converge").err, "warning: b is down");
    shell(*state, "replibed do 'start: b' converge; test -d b/go");
    assert_null(up_status(*state, "nodes.b.exited"));
}

static void imports_start_at_the_callers_directory_and_paths_may_be_long(void **state)
{
    scratch_write(*state, "topology.yaml", PAIR);
    scratch_write(*state, "here/tree/f", "imported");
    shell(*state, "far=\"$PWD/$(printf 'a far \\377 place/%%.0s' $(seq 30))cluster\"\n"
                  "replibed up topology.yaml --dir \"$far\"\n"
                  "trap 'replibed down --dir \"$far\"' EXIT; cd here\n"
                  "replibed do --dir \"$far\" 'import: {node: a, from: tree, path: t}' converge\n"
                  "cmp tree/f \"$far/b/folder/t/f\"; replibed status --json --dir \"$far\"");
}

static void what_cannot_be_started_is_refused_and_leaves_nothing(void **state)
{
    scratch_write(*state, "bad.yaml", "protocol: folder\nnodes: [a, b]\nshap: ring\n");
    assert_contains(shell_status(*state, 2, "replibed up bad.yaml").err, "bad.yaml:3:1");
    const char *const commands[] = {"up", "status", "down", "do heal"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        assert_contains(shell_status(*state, 2, "replibed %s", commands[i]).err, "no cluster");
    shell(*state, "test ! -e .replibed");

    up(*state, PAIR);
    shell(*state,
          "replibed down; sed -i 's/^format: 1/format: 2/' .replibed/.cluster/manifest.yaml");
    assert_contains(shell_status(*state, 2, "replibed up topology.yaml").err, "newer");
    shell(*state, "grep -q '^format: 2' .replibed/.cluster/manifest.yaml");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(up_returns_ready_and_keeps_none_of_the_callers_pipes),
        up_test(a_second_up_is_refused_and_does_no_harm),
        up_test(of_ups_at_the_same_moment_one_wins),
        up_test(down_keeps_the_data_and_up_resumes),
        up_test(a_cluster_can_be_moved_and_can_grow),
        up_test(a_killed_supervisor_takes_its_nodes_and_leaves_nothing_stale),
        up_test(down_ends_even_a_supervisor_that_hangs),
        up_test(down_stops_all_nodes_together),
        up_test(removing_the_directory_ends_the_cluster),
        up_test(status_and_down_do_not_wait_for_a_long_do),
        up_test(an_interrupted_do_is_cancelled_and_the_next_one_runs),
        up_test(a_bad_step_is_refused_before_any_runs),
        up_test(a_failed_expectation_exits_1_and_skips_the_rest),
        up_test(faults_last_from_one_do_to_the_next),
        up_test(snapshots_and_unmounts_outlast_down),
        up_test(a_node_that_crashes_is_reported),
        up_test(imports_start_at_the_callers_directory_and_paths_may_be_long),
        up_test(what_cannot_be_started_is_refused_and_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
