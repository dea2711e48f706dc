/* Real nodes on disks that fail, by way of the shim. */
#include "fault/disk/shimmed_disk.h"
#include "tests/support/up.h"

static const struct {
    const char *state, *cause;
} failures[] = {{"full", "No space left on device"}, {"eio", "Input/output error"}};

/* `provoke` makes the node write, and `verify` finds the outcome. Both may use $state. */
static void outlasts_its_disk(struct scratch *scratch, const char *node, const char *provoke,
                              const char *verify)
{
    const char *pid_path = arena_printf(&scratch->arena, "nodes.%s.pid", node);
    long long pid = up_number(scratch, pid_path);
    for (size_t i = 0; i < COUNT_OF(failures); i++) {
        const char *state = failures[i].state, *cause = failures[i].cause;
        shell(scratch, "replibed do 'disk: {node: %s, state: %s}'", node, state);
        struct shell_job job = shell_start(scratch, "state=%s; %s", state, provoke);
        shell_await(scratch, "replibed status | grep '^%s.*%s'; grep '%s' .replibed/%s/node.log",
                    node, cause, cause, node);
        shell(scratch, "replibed status | grep -x 'disk of %s: %s'", node, state);
        shell(scratch, "replibed do 'disk: {node: %s, state: ok}'", node);
        shell_finish(&job, 0);
        shell(scratch, "replibed do converge; state=%s; %s", state, verify);
        shell_await(scratch, "! replibed status | grep '%s'", cause);
        assert_int_equal(up_number(scratch, pid_path), pid);
    }
}

static void a_folder_node_says_so_and_carries_on(void **state)
{
    up(*state, "nodes: {a: {}, b: {unprivileged: true}}");
    outlasts_its_disk(*state, "b",
                      "head -c 300000 /dev/urandom >a/$state; echo $state >b/own-$state",
                      "cmp a/$state b/$state; cmp a/own-$state b/own-$state");
}

static void a_chunkserver_says_so_and_carries_on(void **state)
{
    up(*state, "{protocol: chunk, nodes: 1, options: {copies: 1, clients: 1}}");
    outlasts_its_disk(*state, "n1",
                      "head -c 300000 /dev/urandom >$state; replibed put $state $state",
                      "replibed get $state - | cmp - $state");
}

static void a_storage_node_says_so_and_carries_on(void **state)
{
    up(*state,
       "{protocol: cache, nodes: {app: {role: actor}, s: {role: storage}}, buses: [[app, s]]}");
    outlasts_its_disk(
        *state, "s",
        "head -c 30000 /dev/urandom >$state; until replibed put $state $state; do :; done",
        "replibed get $state - | cmp - $state");
}

static void traps_and_power_cuts_reach_a_cluster_that_is_up(void **state)
{
    up(*state, "nodes: [a, b]");
    shell(*state, "replibed do 'disk: {node: b, trap: power-cut, at: 3}'; echo one >a/f");
    shell_await(*state, "replibed status | grep '^b  *down'");
    assert_null(up_status(*state, "nodes.b.exited"));
    shell(*state, "replibed do 'start: b' converge 'power-cut: b' 'start: b' converge\n"
                  "grep one b/f; replibed down; test ! -e .replibed/b/disk");
}

static void a_missing_or_idle_shim_is_never_a_pass(void **state)
{
    scratch_write(*state, "plain.yaml", "{topology: {nodes: [a]}, steps: [converge]}");
    scratch_write(*state, "cut.yaml", "{topology: {nodes: [a]}, steps: [power-cut: a]}");
    shell(*state, "mkdir bin; cp " BINARY_DIR "/replibed " BINARY_DIR "/replibed-node bin\n"
                  "bin/replibed run plain.yaml");
    assert_contains(shell_status(*state, 3, "bin/replibed run cut.yaml 2>&1").out,
                    "disk faults need " SHIM_FILE_NAME);
    shell(*state, "bin/replibed up '{nodes: [a]}' 2>&1 | grep 'warning.*disk faults need'");
    assert_contains(shell_status(*state, 3, "replibed do 'disk: {node: a, state: full}' 2>&1").out,
                    "started without " SHIM_FILE_NAME);

    /* The loader only warns of a library that it cannot load. */
    scratch_write(*state, "bin/" SHIM_FILE_NAME, "");
    assert_contains(shell_status(*state, 3, "bin/replibed run cut.yaml 2>&1").out, "did not load");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(a_folder_node_says_so_and_carries_on),
        up_test(a_chunkserver_says_so_and_carries_on),
        up_test(a_storage_node_says_so_and_carries_on),
        up_test(traps_and_power_cuts_reach_a_cluster_that_is_up),
        up_test(a_missing_or_idle_shim_is_never_a_pass),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
