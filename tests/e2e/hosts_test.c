/* Nodes that have addresses, by hand and under agents, and what needs no engine of `compose` and
 * `--mode docker`. The hosts are processes on loopback. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/net/address.h"
#include "tests/support/credentials.h"
#include "tests/support/mock.h"
#include "tests/support/shell.h"

enum {
    PORTS_PER_HOST = 8,
    FIRST_PORT = 12000, /* below those that the kernel hands out */
    RANGES = 2000,
};

#define SCENARIOS SOURCE_DIR "/fault/scenarios"

/* The address of a host whose ports are all free. */
static const char *free_address(struct scratch *scratch)
{
    static unsigned taken;
    for (unsigned tried = 0; tried < RANGES; tried++) {
        unsigned range = ((unsigned)getpid() * 37 + taken++) % RANGES, free_count = 0;
        const char *address =
            arena_printf(&scratch->arena, "127.0.0.1:%u", FIRST_PORT + range * PORTS_PER_HOST);
        for (unsigned step = 0; step < PORTS_PER_HOST; step++) {
            struct error error;
            int listener = address_listen(address_beside(address, step, &scratch->arena), &error);
            free_count += listener >= 0 && close(listener) == 0;
        }
        if (free_count == PORTS_PER_HOST)
            return address;
    }
    test_abort(__FILE__, __LINE__, "no ports are free");
}

/* t.yaml has a and b, which run by hand, and c, which the harness starts. */
static void write_topology(struct scratch *scratch)
{
    const char *a = free_address(scratch), *b = free_address(scratch);
    shell(scratch,
          "printf 'nodes:\\n  a: {address: \"%s\"}\\n  b: {address: \"%s\"}\\n  c:\\n' >t.yaml\n"
          "replibed keys t.yaml",
          a, b);
}

static struct shell_job start_by_hand(struct scratch *scratch, const char *name, const char *flags)
{
    struct shell_job node =
        shell_start(scratch, "exec replibed-node --config keys/nodes/%s/node.yaml %s", name, flags);
    shell_await(scratch, "replibed-node --config keys/nodes/%s/node.yaml --check", name);
    return node;
}

static struct printed run_steps(struct scratch *scratch, int status, const char *steps,
                                const char *flags)
{
    scratch_write(scratch, "s.yaml",
                  arena_printf(&scratch->arena, "topology: t.yaml\nsteps:\n%s", steps));
    return shell_status(scratch, status, "replibed run s.yaml --out out --json %s", flags);
}

static void a_monitor_follows_nodes_that_come_and_go(void **state)
{
    write_topology(*state);
    assert_contains(shell_status(*state, 2, "replibed monitor t.yaml").err, "c has no address");
    struct shell_job monitor =
        shell_start(*state, "exec replibed monitor t.yaml --agents %s >said", free_address(*state));
    const char *await = FETCH "$(grep -o 'http.*' said)metrics | grep -qxF "
                              "'replibed_node_state{node=\"a\",state=\"%s\"} 1'";
    for (int round = 0; round < 2; round++) {
        shell_await(*state, await, "silent");
        struct shell_job a = start_by_hand(*state, "a", "");
        shell_await(*state, await, "running");
        shell_stop(&a);
    }
    shell_stop(&monitor);
}

static void nodes_that_run_by_hand_take_part_once(void **state)
{
    write_topology(*state);
    struct shell_job a = start_by_hand(*state, "a", "--testbed");
    struct shell_job b = start_by_hand(*state, "b", "--testbed");
    assert_contains(run_steps(*state, 3, "- converge", "--set options.tombstone_ttl=1h").err,
                    "differ in 'tombstone_ttl'");
    assert_contains(run_steps(*state, 3, "- converge", "--set shape=line").err,
                    "differ in 'peers'");
    const char *steps = "- kill: c\n"
                        "- clock: {node: b, offset: 2h}\n"
                        "- write: {node: a, path: d/f, text: one}\n"
                        "- start: c\n"
                        "- converge\n"
                        "- expect: {path: d/f, text: one}\n";
    const char *result = run_steps(*state, 0, steps, "").out;
    assert_string_equal(printed_json(*state, result, "latency_ms.propagate.count"), "2");

    assert_contains(run_steps(*state, 3, "- delete: {node: a, path: d}", "").err,
                    "already holds data");
    assert_string_equal(scratch_read(*state, "keys/nodes/b/data/folder/d/f"), "one");
    shell_stop(&a);
    shell_stop(&b);
    shell_status(*state, 3, "replibed-node --config keys/nodes/a/node.yaml --check");
}

static const char calls[] = "- write: {node: c1, path: f, text: one}\n"
                            "- kill: c1\n"
                            "- start: c1\n"
                            "- expect: {path: f, text: one}\n";

static void a_master_that_runs_by_hand_takes_part_once(void **state)
{
    shell(*state,
          "echo '{protocol: chunk, options: {copies: 1}, nodes: {n1: , n2: , c1: {role: client}, "
          "master: {role: master, address: \"%s\"}}}' >t.yaml; replibed keys t.yaml",
          free_address(*state));
    struct shell_job master = start_by_hand(*state, "master", "--testbed");
    assert_contains(run_steps(*state, 3, calls, "--set nodes.n2.role=client").err,
                    "'node_options'");
    run_steps(*state, 0, calls, "");
    assert_contains(run_steps(*state, 3, calls, "").err, "already holds data");
    shell_stop(&master);
}

static void files_are_served_only_under_testbed(void **state)
{
    write_topology(*state);
    struct shell_job a = start_by_hand(*state, "a", "");
    assert_contains(run_steps(*state, 3, "- converge", "").err, "--testbed");
    shell_stop(&a);
}

static void losing_a_node_that_runs_by_hand_is_no_pass(void **state)
{
    write_topology(*state);
    struct shell_job a = start_by_hand(*state, "a", "--testbed");
    struct shell_job b = start_by_hand(*state, "b", "--testbed");
    scratch_write(*state, "s.yaml",
                  "topology: t.yaml\nsteps: [{mkdir: {node: a, path: ready}}, {sleep: 1h}]\n");
    struct shell_job run = shell_start(*state, "replibed run s.yaml --out out");
    shell_await(*state, "test -d keys/nodes/b/data/folder/ready");
    shell_stop(&b);
    assert_contains(shell_finish(&run, 3).err, "lost touch with b");
    shell_stop(&a);
}

static void what_cannot_be_done_is_refused_before_the_start(void **state)
{
    static const struct {
        const char *steps, *flags, *message;
    } cases[] = {
        {"- converge\n- kill: a", "", "s.yaml:4:3: kill cannot reach a"},
        {"- repeat: {times: 2, steps: [{wipe: b}]}", "", "wipe cannot reach b"},
        {"- partition: [[a, b], [c]]", "", "s.yaml:3:3: partition cannot reach the link"},
        {"- cut: {from: a, to: b}", "", "link between a and b"},
        {"- nemesis: {duration: 1s}", "", "nemesis cannot reach a"},
        {"- converge", "--set link.latency=1ms", "t.yaml:2:16: a runs by hand"},
        {"- converge", "--mode docker", "t.yaml:2:16: a has an address"},
        {"- simulate: {lag: 1ms}", "", "s.yaml:3:3: simulate needs --mode sim"},
        {"- converge", "--set nodes.d={} --agents 127.0.0.1:1", "none is left for d"},
    };
    write_topology(*state);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_contains(run_steps(*state, 2, cases[i].steps, cases[i].flags).err, cases[i].message);
        shell(*state, "test ! -e out");
    }
    run_steps(*state, 0, "- kill: a", "--mode sim");
}

struct agents {
    struct shell_job jobs[3];
    const char *flag; /* for `run` */
};

/* Each keeps a node of a cluster of their own. `wrapper` goes in front of the first's command. */
static struct agents start_agents(struct scratch *scratch, const char *wrapper)
{
    const char *at[] = {free_address(scratch), free_address(scratch), free_address(scratch)};
    struct agents agents = {
        .flag = arena_printf(&scratch->arena, "--agents %s,%s,%s", at[0], at[1], at[2])};
    shell(scratch,
          "echo nodes: >own.yaml\n"
          "printf '  h%%s: {address: \"%%s\", agent: true}\\n' 0 %s 1 %s 2 %s >>own.yaml\n"
          "replibed keys own.yaml; echo 'nodes: [a, b, c]' >t.yaml",
          at[0], at[1], at[2]);
    for (size_t i = 0; i < COUNT_OF(at); i++)
        agents.jobs[i] = shell_start(
            scratch, "exec %s replibed agent h%zu own.yaml --testbed --dir h%zu --listen %s",
            i ? "" : wrapper, i, i, at[i]);
    for (size_t i = 0; i < COUNT_OF(at); i++)
        shell_await(scratch, "replibed-node --config h%zu/node.yaml --check", i);
    return agents;
}

static void end_agents(struct agents *agents)
{
    for (size_t i = 0; i < COUNT_OF(agents->jobs); i++)
        shell_stop(&agents->jobs[i]);
}

static void an_agent_takes_no_nodes_certificate(void **state)
{
    const char *at = free_address(*state);
    shell(*state,
          "echo 'nodes: {a: {address: \"%s\", agent: true}, b: {address: \"%s\"}}' >t.yaml\n"
          "replibed keys t.yaml",
          at, free_address(*state));
    struct shell_job agent =
        shell_start(*state, "exec replibed agent a t.yaml --testbed --dir a --listen %s", at);
    shell_await(*state, "replibed-node --config a/node.yaml --check");
    for (const char *name = "a"; name; name = *name == 'a' ? "b" : NULL) {
        struct identity *identity = credentials_load(*state, "keys/authority", ROLE_NODE, name);
        struct mock mock;
        mock_dial(&mock, identity, (unsigned)strtoul(strchr(at, ':') + 1, NULL, 10) + 1);
        assert_false(mock_greet(&mock, name, "access"));
        assert_contains(mock.why.message, "only a harness may use the access port");
        mock_close(&mock);
        identity_free(identity);
    }
    shell_stop(&agent);
}

static void agents_carry_calls_and_node_options(void **state)
{
    struct agents agents = start_agents(*state, "");
    scratch_write(*state, "t.yaml",
                  "{protocol: chunk, nodes: 1, options: {copies: 1, clients: 1}}");
    const char *result = run_steps(*state, 0, calls, agents.flag).out;
    assert_string_equal(printed_json(*state, result, "nodes.n1.stored_bytes"), "3");
    end_agents(&agents);
}

static void agents_break_disks(void **state)
{
    struct agents agents = start_agents(*state, "");
    run_steps(*state, 0,
              "- disk: {node: b, trap: power-cut, at: 3, recover: 10ms}\n"
              "- disk: {node: c, trap: full, at: 1, recover: 10ms}\n"
              "- write: {node: a, path: f, text: one}\n"
              "- converge\n",
              agents.flag);
    shell(
        *state,
        "grep -q 'No space left' out/logs/c.log; test $(grep -c 'node b runs' out/logs/b.log) = 2");
    end_agents(&agents);
}

static void runs_borrow_agents_and_leave_their_own_data_alone(void **state)
{
    struct agents agents = start_agents(*state, "");
    shell(*state, "echo mine >h0/folder/mine");
    shell(*state,
          "cd " SCENARIOS "; replibed run recovery/*.yaml files/*.yaml field/unmounted-folder.yaml "
          "gc/timeout-only.yaml %s --keys \"$0/keys\" --out \"$0/out\" --quiet\n"
          "grep -q 'connected to' \"$0\"/out/kill*/logs/a.log",
          agents.flag);
    shell_await(*state, "test \"$(ls h2/folder)\" = mine; test ! -e h2/.borrowed");
    end_agents(&agents);
}

static void an_agent_reports_a_crash_and_outlives_a_killed_harness(void **state)
{
    struct agents agents = start_agents(*state, "");
    scratch_write(*state, "s.yaml",
                  "topology: t.yaml\nsteps:\n- mkdir: {node: a, path: ready}\n"
                  "- expect: {node: a, path: go, within: 60s}\n");
    struct shell_job run =
        shell_start(*state, "exec replibed run s.yaml --out out --json %s", agents.flag);
    shell_await(*state, "test -d h1/.borrowed/folder/ready");
    pid_t agent = agents.jobs[1].process.pid;
    shell(*state, "kill -USR1 $(cat /proc/%d/task/%d/children); mkdir h0/.borrowed/folder/go",
          agent, agent);
    assert_contains(printed_json(*state, shell_finish(&run, 1).out, "checks.progress.detail"),
                    "signal 10");

    shell_await(*state, "test ! -e h0/.borrowed -a ! -e h1/.borrowed -a ! -e h2/.borrowed");
    run = shell_start(*state, "exec replibed run s.yaml --out out %s", agents.flag);
    shell_await(*state, "test -d h1/.borrowed/folder/ready");
    assert_int_equal(kill(run.process.pid, SIGKILL), 0);
    shell_finish(&run, 128 + SIGKILL);
    shell_await(*state, "test ! -e h1/.borrowed; replibed-node --config h1/node.yaml --check");
    end_agents(&agents);
}

/* Taken at its word, a clock that is a day ahead would give no time at all in one direction. */
static void latencies_do_not_rely_on_the_hosts_clocks(void **state)
{
    const char *wrapper = "unshare --time --monotonic 86400";
    if (strcmp(shell(*state, "%s true && echo yes || true", wrapper).out, "yes\n") != 0)
        skip();
    struct agents agents = start_agents(*state, wrapper);
    const char *flags = arena_printf(&((struct scratch *)*state)->arena,
                                     "%s --set link.latency=200ms", agents.flag);
    const char *result = run_steps(*state, 0,
                                   "- write: {node: a, path: f, text: one}\n"
                                   "- write: {node: b, path: g, text: two}\n",
                                   flags)
                             .out;
    assert_string_equal(printed_json(*state, result, "latency_ms.propagate.count"), "4");
    assert_true(strtod(printed_json(*state, result, "latency_ms.propagate.min"), NULL) > 100);
    assert_true(strtod(printed_json(*state, result, "latency_ms.propagate.max"), NULL) <=
                1000 * strtod(printed_json(*state, result, "seconds"), NULL));
    end_agents(&agents);
}

static void the_shipped_compose_file_is_what_compose_prints(void **state)
{
    shell(*state, "cd " SOURCE_DIR "; replibed compose topologies/five.yaml | diff compose.yaml -");
}

static void without_an_engine_docker_mode_says_so(void **state)
{
    const char *run = "\"$(command -v replibed)\" run " SCENARIOS "/partition-and-kill.yaml "
                      "--mode docker --out out";
    assert_contains(shell_status(*state, 3, "env PATH=/nowhere %s", run).err, "Docker engine");
    scratch_write(*state, "bin/docker", "#!/bin/sh\necho the daemon is away >&2; exit 1\n");
    const char *err = shell_status(*state, 3, "chmod +x bin/*; env PATH=$PWD/bin %s", run).err;
    assert_contains(err, "Docker engine");
    assert_contains(err, "the daemon is away");
    shell(*state, "test ! -e out");
}

static void ctrl_c_stops_the_making_of_containers(void **state)
{
    scratch_write(*state, "s.yaml", "topology: {nodes: 12}\nsteps: []\n");
    scratch_write(*state, "bin/docker",
                  "#!/bin/sh\necho $1 $2 >>calls\n"
                  "while test $1 = create && test ! -e go; do sleep 0.05; done\n");
    struct shell_job run = shell_start(
        *state, "chmod +x bin/*; PATH=$PWD/bin:$PATH exec replibed run s.yaml --mode docker");
    shell_await(*state, "test $(grep -c ^create calls) = 8");
    assert_int_equal(kill(run.process.pid, SIGINT), 0);
    scratch_write(*state, "go", "");
    assert_contains(shell_finish(&run, 3).err, "interrupted");
    shell(*state, "test $(grep -c ^create calls) = 8; grep -q 'container ls' calls");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(nodes_that_run_by_hand_take_part_once),
        scratch_test(a_master_that_runs_by_hand_takes_part_once),
        scratch_test(an_agent_takes_no_nodes_certificate),
        scratch_test(agents_carry_calls_and_node_options),
        scratch_test(a_monitor_follows_nodes_that_come_and_go),
        scratch_test(files_are_served_only_under_testbed),
        scratch_test(losing_a_node_that_runs_by_hand_is_no_pass),
        scratch_test(what_cannot_be_done_is_refused_before_the_start),
        scratch_test(agents_break_disks),
        scratch_test(runs_borrow_agents_and_leave_their_own_data_alone),
        scratch_test(an_agent_reports_a_crash_and_outlives_a_killed_harness),
        scratch_test(latencies_do_not_rely_on_the_hosts_clocks),
        scratch_test(the_shipped_compose_file_is_what_compose_prints),
        scratch_test(without_an_engine_docker_mode_says_so),
        scratch_test(ctrl_c_stops_the_making_of_containers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
