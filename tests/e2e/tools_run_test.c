/* Other people's tools at work: the real ones, and small ones that misbehave on purpose. */
#include <string.h>

#include "tests/support/up.h"

#define SUITE "'" SOURCE_DIR "'/fault/scenarios/tools"
#define assert_json(scratch, document, path, wanted)                                               \
    assert_string_equal(member(scratch, document, path), wanted)

static const char *member(struct scratch *scratch, const char *document, const char *path)
{
    const char *text = printed_json(scratch, document, path);
    return text ? text : "(absent)";
}

static const char *run(struct scratch *scratch, int status, const char *topology, const char *steps)
{
    scratch_write(scratch, "s.yaml",
                  arena_printf(&scratch->arena, "topology: {%s}\nsteps: [%s]\nsettle: 2m\n",
                               topology, steps));
    return shell_status(scratch, status, "exec replibed run s.yaml --json --keep --out run").out;
}

/* Syncthing has loaded the file by now, and would have written back whatever it changed. */
static void assert_confined(struct scratch *scratch, const char *node)
{
    static const char *const settings[] = {"<globalAnnounceEnabled>false<",
                                           "<localAnnounceEnabled>false<",
                                           "<announceLANAddresses>false<",
                                           "<relaysEnabled>false<",
                                           "<natEnabled>false<",
                                           "<crashReportingEnabled>false<",
                                           "<stunKeepaliveStartS>0<",
                                           "<urAccepted>-1<",
                                           "<autoUpgradeIntervalH>0<",
                                           "<listenAddress>tcp://127.0.0.1:",
                                           "<address>127.0.0.1:",
                                           "<folder id=\"folder\""};
    const char *config = scratch_read(
        scratch, arena_printf(&scratch->arena, "run/cluster/%s/config/config.xml", node));
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        assert_int_equal(test_count(config, settings[i]), 1);
    assert_int_equal(test_count(config, "<listenAddress>"), 1);
    assert_int_equal(test_count(config, "<address>"), 3);
    assert_int_equal(test_count(config, "<address>tcp://127.0.0.1:"), 2);
    assert_contains(config, "<copiers>3<");
}

static void syncthing_keeps_both_edits_and_stays_here(void **state)
{
    const char *result =
        shell(*state, "exec replibed run " SUITE "/edit-edit.yaml --json --keep "
                      "--protocol syncthing --set tool.settings.copiers=3 --out run")
            .out;
    assert_json(*state, result, "checks.no-lost-write.verdict", "pass");
    assert_json(*state, result, "checks.no-interference.detail", "2 conflict copies");
    assert_json(*state, result, "checks.tree.verdict", "skipped");
    assert_json(*state, result, "tool.settings.copiers", "3");
    assert_json(*state, result, "latency_ms.propagate.count", "2");
    assert_contains(member(*state, result, "tool.version"), "syncthing v");
    assert_contains(scratch_read(*state, "run/report.html"), "syncthing v");
    assert_contains(scratch_read(*state, "run/logs/a.log"), "[stnoupgrade]");
    assert_confined(*state, "a");
    assert_confined(*state, "b");
}

static void the_matrix_shows_rsync_losing_an_edit(void **state)
{
    scratch_write(*state, "gc.yaml", "topology: {nodes: 1}\nsteps: [gc]\n");
    struct printed printed =
        shell_status(*state, 1,
                     "exec replibed matrix " SUITE "/create-create.yaml gc.yaml "
                     "--protocols folder,rsync --out m --json");
    assert_json(*state, printed.out, "scenarios.create-create.folder.outcome", "pass");
    assert_json(*state, printed.out, "scenarios.create-create.rsync.failed", "[\"no-lost-write\"]");
    assert_json(*state, printed.out, "scenarios.gc.rsync.outcome", "refused");
    assert_contains(member(*state, printed.out, "protocols.rsync.version"), "rsync  version");
    assert_contains(printed.err, "2 of 2  0 of 1");
    assert_contains(scratch_read(*state, "m/matrix.md"),
                    "| create-create | pass | documented: no-lost-write |");
    assert_contains(scratch_read(*state, "m/matrix.html"), "rsync/create-create/report.html");
    assert_contains(shell_status(*state, 1, "exec replibed check m/rsync/create-create").out,
                    "as documented (newest-wins): plan.txt");
}

static void need_unison(struct scratch *scratch)
{
    if (!shell_succeeds(scratch, "unison -version"))
        skip();
}

static void unisons_copies_outlive_their_directory(void **state)
{
    need_unison(*state);
    const char *result = run(
        *state, 0, "protocol: unison, nodes: [a, b], options: {sync: manual}",
        "{write: {node: a, path: d/f, text: from a}}, {write: {node: b, path: d/f, text: b's}},"
        "{write: {node: a, path: big, size: 100KiB}}, converge,"
        "{expect: {files: 2, conflicts: 1}}, {kill: a}, {delete: {node: b, path: d}}, {start: a},"
        "converge, {expect: {files: 1}}, {expect: {kept: from a}}");
    assert_true(strlen(member(*state, result, "nodes.a.bytes_to_b")) >= strlen("102400"));
    assert_json(*state, result, "latency_ms.propagate.count", "2");
}

static void the_manuals_example_works(void **state)
{
    const char *out =
        shell(
            *state,
            "block() { sed -n '/^## Adding a tool/,$p' '" SOURCE_DIR "/docs/tools.md' |\n"
            "  awk -v kind=\"$1\" 'on && /^```/ {exit} on {print} $0 == \"```\" kind {on = 1}'; }\n"
            "block yaml >rsync-backup.yaml; [ \"$(wc -l <rsync-backup.yaml)\" -le 22 ]\n"
            "ln -s '" SOURCE_DIR "/fault' fault; block sh | sh -e")
            .out;
    assert_contains(out, "PASS edit-edit");
    assert_contains(out, "rsync  version");
}

static void the_failures_happen_without_us(void **state)
{
    need_unison(*state);
    assert_contains(shell(*state, "exec " SUITE "/reproduce.sh").out, "reproduced  syncthing");
}

#define TOOL(keys) "protocol: command, nodes: [a, b], tool: {" keys "}"
#define WRITE "{write: {node: a, path: f, text: x}}, "

static void idle_slow_and_broken_tools_are_told_apart(void **state)
{
    const char *result = run(*state, 1, TOOL("pull: ['true']"), WRITE "converge");
    assert_contains(member(*state, result, "checks.converged.detail"), "diverged: ");
    assert_json(*state, result, "checks.progress.verdict", "pass");

    result = run(*state, 1, TOOL("start: [sleep, 1h], quiet: 50ms"), WRITE);
    assert_contains(member(*state, result, "checks.converged.detail"), "diverged: ");

    scratch_write(*state, "slow.yaml",
                  "topology: {" TOOL("pull: [sleep, 1h]") "}\nsettle: 100ms\nsteps: [" WRITE "]");
    result = shell_status(*state, 1, "exec replibed run slow.yaml --json").out;
    assert_contains(member(*state, result, "checks.progress.detail"), "slow: ");
    assert_json(*state, result, "checks.converged.verdict", "unknown");

    result = run(*state, 3, TOOL("pull: [ls, /no-such-thing]"), "converge");
    assert_contains(member(*state, result, "error"), "no-such-thing");
    result = run(*state, 3, TOOL("start: [ls, '{port}']"), "");
    assert_contains(member(*state, result, "error"), "before it listened");
    result = run(*state, 1, TOOL("start: ['true']"), "converge");
    assert_contains(member(*state, result, "checks.progress.detail"), "exited unasked");
}

static void a_missing_tool_names_its_package(void **state)
{
    assert_contains(shell_status(*state, 3,
                                 "exec env PATH=/nowhere \"$(command -v replibed)\" run " SUITE
                                 "/edit.yaml --protocol unison")
                        .err,
                    "unison is not installed; it is in the package unison");
    shell_status(*state, 2, "exec replibed run " SUITE "/edit.yaml --protocol rsync --mode sim");
}

static void stress_shrinks_a_tools_failure(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {" TOOL("exchange: ['true']") "}\n"
                                                           "steps: [{workload: {operations: 4, "
                                                           "mix: {write: 1}}}, converge]");
    const char *result =
        shell_status(*state, 1, "exec replibed stress s.yaml --seeds 1 --json").out;
    assert_json(*state, result, "shrunk", "true");
    const char *path = member(*state, result, "counterexample");
    assert_int_equal(test_count(scratch_read(*state, path), "write:"), 1);
    shell_status(*state, 1, "exec replibed run '%s'", path);
}

#define STATE_OF(node) "cut -d' ' -f3 /proc/$(cat .replibed/" node "/db/child)/stat"
#define IS_GONE(node) "! " STATE_OF(node) " | grep -v Z"

/* The child is no child of the harness, so only its group can reach it. */
static void faults_reach_all_of_a_tools_processes(void **state)
{
    scratch_write(*state, "tool.yaml",
                  "setup: [[sh, -c, 'echo \"$1 [$SECRET]\" >>~/setups', -, '{node}; $x']]\n"
                  "start: [sh, -c, 'sleep 1h & echo $! >~/child; wait']\n");
    shell(*state, "SECRET=1 replibed up '{protocol: command, nodes: [a, b]}' --set tool=tool.yaml");
    shell_await(*state, "[ -s .replibed/a/db/child ] && [ -s .replibed/b/db/child ]");
    assert_string_equal(shell(*state, "replibed do 'pause: a' >&2; " STATE_OF("a")).out, "T\n");
    shell(*state, "replibed do 'resume: a'; " STATE_OF("a") " | grep -v T");
    shell(*state, "replibed do 'kill: a'; " IS_GONE("a"));
    shell(*state, "replibed do 'start: a' converge 'pause: b'");
    assert_string_equal(scratch_read(*state, ".replibed/a/db/setups"), "a; $x []\n");
    shell(*state, "kill -9 %lld", up_number(*state, "pid"));
    shell_await(*state, IS_GONE("a") " && " IS_GONE("b"));
}

int main(void)
{
    if (!shell_has_tool("rsync") || !shell_has_tool("syncthing"))
        return EXIT_SKIPPED;
    const struct CMUnitTest tests[] = {
        scratch_test(syncthing_keeps_both_edits_and_stays_here),
        scratch_test(the_matrix_shows_rsync_losing_an_edit),
        scratch_test(unisons_copies_outlive_their_directory),
        scratch_test(the_manuals_example_works),
        scratch_test(the_failures_happen_without_us),
        scratch_test(idle_slow_and_broken_tools_are_told_apart),
        scratch_test(a_missing_tool_names_its_package),
        scratch_test(stress_shrinks_a_tools_failure),
        up_test(faults_reach_all_of_a_tools_processes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
