/* The Compose cluster and `--mode docker`, on a real engine. CTest builds the image first. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "harness/check/check.h"
#include "harness/folder/checks.h"
#include "tests/support/shell.h"

#define SCENARIO "fault/scenarios/partition-and-kill.yaml"

/* The shell functions `compose ARGUMENT...` and `id SERVICE`, for a project of the test's own. */
static const char *tools;

static void need_compose(void)
{
    if (!tools)
        skip();
}

static int take_down(void **state)
{
    if (tools)
        shell(*state, "%s docker rm -f \"$project-squatter\" || true; compose down --volumes",
              tools);
    return scratch_teardown(state);
}

static void bring_up(struct scratch *scratch)
{
    shell(scratch, "%s compose up -d", tools);
    shell_await(scratch, "%s test $(docker ps -q -f \"$ours\" -f health=healthy | wc -l) -ge 5",
                tools);
}

static void put(struct scratch *scratch, const char *node, const char *name)
{
    shell(scratch, "%s docker exec $(id %s) sh -c 'echo from %s >/data/folder/%s'", tools, node,
          node, name);
}

static void await_everywhere(struct scratch *scratch, const char *name, const char *writer)
{
    for (const char *node = "abcde"; *node; node++)
        shell_await(scratch, "%s docker exec $(id %c) grep -qx 'from %s' /data/folder/%s", tools,
                    *node, writer, name);
}

static const char *address_of(struct scratch *scratch, const char *node)
{
    return shell(scratch,
                 "%s docker inspect -f '{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}' "
                 "$(id %s)",
                 tools, node)
        .out;
}

/* Every other node dials a. Another container takes its address while it is away. */
static void move_a(struct scratch *scratch)
{
    const char *before = address_of(scratch, "a");
    shell(scratch,
          "%s docker stop $(id a); test $(docker inspect -f '{{.State.ExitCode}}' $(id a)) = 0\n"
          "docker run -d --name \"$project-squatter\" --network \"${project}_default\" "
          "--entrypoint sleep \"${REPLIBED_IMAGE:-replibed}\" 600",
          tools);
    put(scratch, "b", "meanwhile");
    shell(scratch, "%s docker start $(id a); docker rm -f \"$project-squatter\"", tools);
    assert_string_not_equal(address_of(scratch, "a"), before);
}

/* The page is published on loopback alone, and sees every node. */
static void await_page(struct scratch *scratch)
{
    shell(scratch, "%s docker port $(id monitor) 7080 >port; ! grep -v '^127.0.0.1:' port", tools);
    shell_await(scratch,
                "test $(" FETCH "$(cat port)/metrics | grep -c '^replibed_node_up.* 1$') = 5");
    shell_await(scratch, "" FETCH "$(cat port) | grep -q '>healthy<'");
    shell(scratch, "" FETCH "-H 'Host: monitor:7080' $(cat port) && ! " FETCH
                   "-H 'Host: other' $(cat port)");
}

static void the_compose_cluster_replicates_and_keeps_its_data(void **state)
{
    need_compose();
    bring_up(*state);
    put(*state, "a", "first");
    await_everywhere(*state, "first", "a");
    const char *keys = "docker exec $(id b) sh -c 'id -u; find /keys /data /replibed -name *.key'";
    assert_string_equal(shell(*state, "%s %s", tools, keys).out,
                        "1000\n/keys/nodes/b/node-b.key\n");

    move_a(*state);
    put(*state, "a", "moved");
    await_everywhere(*state, "meanwhile", "b");
    await_everywhere(*state, "moved", "a");

    shell(*state, "%s compose run --rm -T harness run " SCENARIO, tools);
    await_page(*state);
    shell(*state, "%s compose down; test -z \"$(docker ps -aq -f \"$ours\")\"", tools);
    bring_up(*state);
    assert_string_equal(shell(*state, "%s docker exec $(id e) ls /data/folder", tools).out,
                        "first\nmeanwhile\nmoved\n");
    put(*state, "e", "again");
    await_everywhere(*state, "again", "e");
    await_page(*state);
}

static void compose_takes_the_file_of_any_topology(void **state)
{
    need_compose();
    shell(*state,
          "%s cp -r " SOURCE_DIR "/topologies .\n"
          "echo 'nodes: [keys, harness, 1, true, X_y-z]' >topologies/awkward.yaml\n"
          "for topology in topologies/wide-area.yaml topologies/one-way.yaml "
          "topologies/awkward.yaml\n"
          "do replibed compose $topology >c.yaml; $program -f c.yaml config -q; done",
          tools);
}

static const char *verdicts_in(struct scratch *scratch, const char *mode)
{
    const char *result =
        shell(scratch, "replibed run " SOURCE_DIR "/" SCENARIO " --mode %s --out %s --json", mode,
              mode)
            .out;
    assert_string_equal(printed_json(scratch, result, "mode"), mode);
    assert_string_not_equal(printed_json(scratch, result, "latency_ms.propagate.count"), "0");
    const char *all = printed_json(scratch, result, "checks.expectations.detail");
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        const char *path =
            arena_printf(&scratch->arena, "checks.%s.verdict", folder_checks[i].name);
        all = arena_printf(&scratch->arena, "%s %s", all, printed_json(scratch, result, path));
    }
    return all;
}

static void every_mode_gives_the_same_verdicts(void **state)
{
    const char *live = verdicts_in(*state, "live");
    assert_string_equal(verdicts_in(*state, "sim"), live);
    assert_string_equal(verdicts_in(*state, "docker"), live);
    shell(*state, "grep -q 'connected to a' docker/logs/e.log");
}

static void a_flaw_is_found_on_containers_too(void **state)
{
    const char *result =
        shell(*state, "replibed run " SOURCE_DIR "/fault/scenarios/gc/timeout-only.yaml "
                      "--mode docker --out out --json")
            .out;
    assert_string_equal(printed_json(*state, result, "checks.no-resurrection.verdict"), "fail");
}

static void disks_fail_in_containers_too(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a, b]}\nsteps:\n"
                  "- disk: {node: b, trap: power-cut, at: 3, recover: 10ms}\n"
                  "- write: {node: a, path: f, text: one}\n"
                  "- converge\n");
    shell(*state, "replibed run s.yaml --mode docker --out out\n"
                  "test $(grep -c 'node b runs' out/logs/b.log) = 2");
}

/* A script in front of `docker` shows which label the run uses. */
static void ctrl_c_removes_what_the_run_made_and_nothing_else(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a, b]}\nsteps: [{pause: b}, {sleep: 1h}]\n");
    shell(*state, "mkdir bin; printf '#!/bin/sh\\necho \"$*\" >>%%s\\nexec %%s \"$@\"\\n' "
                  "\"$PWD/calls\" \"$(command -v docker)\" >bin/docker; chmod +x bin/docker\n"
                  "docker volume create --label replibed.run=another >bystander");
    struct shell_job run = shell_start(*state, "PATH=$PWD/bin:$PATH exec replibed run s.yaml "
                                               "--mode docker --out out 2>progress");
    shell_await(*state, "grep -q pause progress");
    const char *filter = "-f label=$(grep -om1 'replibed.run=[0-9a-f]*' calls)";
    const char *count = arena_printf(
        &((struct scratch *)*state)->arena,
        "{ docker ps -aq %s; docker network ls -q %s; docker volume ls -q %s; } | wc -l", filter,
        filter, filter);
    assert_string_equal(shell(*state, "%s", count).out, "5\n");
    assert_string_equal(shell(*state,
                              "docker ps -q %s | xargs -n1 docker port | grep -c '> 127.0.0.1:'\n"
                              "! docker ps -q %s | xargs -n1 docker port | grep -v '> 127.0.0.1:'",
                              filter, filter)
                            .out,
                        "4\n");
    assert_int_equal(kill(-run.process.pid, SIGINT), 0);
    shell_finish(&run, 3);
    assert_string_equal(shell(*state, "%s", count).out, "0\n");
    shell(*state, "docker volume rm $(cat bystander)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_compose_cluster_replicates_and_keeps_its_data,
                                        scratch_setup, take_down),
        scratch_test(compose_takes_the_file_of_any_topology),
        scratch_test(every_mode_gives_the_same_verdicts),
        scratch_test(a_flaw_is_found_on_containers_too),
        scratch_test(disks_fail_in_containers_too),
        scratch_test(ctrl_c_removes_what_the_run_made_and_nothing_else),
    };
    struct scratch *scratch = scratch_new();
    const char *program = shell_succeeds(scratch, "docker compose version")   ? "docker compose"
                          : shell_succeeds(scratch, "docker-compose version") ? "docker-compose"
                                                                              : NULL;
    if (program)
        tools = arena_printf(
            &scratch->arena,
            "program='%s' project=replibedtest%d; ours=label=com.docker.compose.project=$project\n"
            "compose() { REPLIBED_PAGE_PORT=0 $program -p $project -f " SOURCE_DIR
            "/compose.yaml \"$@\"; }\n"
            "id() { docker ps -aq -f \"$ours\" -f label=com.docker.compose.service=$1; }\n",
            program, getpid());
    int status = EXIT_SKIPPED;
    if (shell_succeeds(scratch, "docker version"))
        status = cmocka_run_group_tests(tests, NULL, NULL);
    else
        print_message("Skipped: no Docker engine answers.\n");
    scratch_free(scratch);
    return status;
}
