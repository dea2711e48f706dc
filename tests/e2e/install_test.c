/* What `cmake --install` gives works by itself: under an awkward prefix, moved, and read-only. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>

#include "harness/cli/help.h"
#include "harness/scenario/scenario.h"
#include "node/store/lmdb_store.h"
#include "proto/net/frame.h"
#include "tests/support/shell.h"
#include "tests/support/unprivileged.h"

/* The default component has it all, and naming it spares the manifest of the user's own install. */
#define INSTALL "cmake --install '" BINARY_DIR "' --component Unspecified"
#define SCENARIOS "\"$MOVED\"/share/replibed/fault/scenarios/"

static struct scratch *installed;

static int install_and_move(void **state)
{
    installed = scratch_new();
    shell(installed, "umask 022; " INSTALL " --prefix first; mv first 'moved here'\n"
                     "chmod -R a-w 'moved here'");
    unprivileged_from_now_on();
    return setenv("MOVED", scratch_path(installed, "moved here"), 1);
}

static int uninstall(void **state)
{
    shell(installed, "chmod -R u+w .");
    scratch_free(installed);
    return 0;
}

static void everyone_may_read_it_and_it_names_no_checkout(void **state)
{
    assert_string_equal(
        shell(*state,
              "find \"$MOVED\"/* ! -perm -o+r -o -perm -u+x ! -perm -o+x -o -type l\n"
              "grep -rIlF -e '" SOURCE_DIR "/fault' -e '" BINARY_DIR "/' \"$MOVED\" || true")
            .out,
        "");
    shell(*state, "cd \"$MOVED\"/share/doc/replibed; cmp README.md '" SOURCE_DIR "'/README.md\n"
                  "diff -r docs '" SOURCE_DIR "'/docs");
}

static void both_programs_give_their_versions(void **state)
{
    const char *versions = arena_printf(&installed->arena, "%s (store format %d, wire version %d)",
                                        REPLIBED_VERSION, LMDB_STORE_FORMAT, WIRE_VERSION);
    assert_string_equal(
        shell(*state, "cd \"$MOVED\"/bin; ./replibed --version; ./replibed-node --version").out,
        arena_printf(&installed->arena, "replibed %s\nreplibed-node %s\n", versions, versions));
}

/* An editor cannot follow a path with a space, so this takes a copy that has none. */
static void a_starter_scenario_names_the_installed_schema(void **state)
{
    shell(*state, "cp -r \"$MOVED\" plain; chmod -R u+w plain; plain/bin/replibed init s.yaml\n"
                  "replibed schema | cmp - plain/share/replibed/scenario.schema.json");
    assert_contains(scratch_read(*state, "s.yaml"), "/plain/share/replibed/scenario.schema.json");
}

static void a_scenario_of_each_protocol_passes(void **state)
{
    const char *out = shell(*state, "ln -s \"$MOVED\"/bin/replibed link\n"
                                    "./link run --quiet " SCENARIOS "demo.yaml " SCENARIOS
                                    "chunk/basics.yaml " SCENARIOS "cache/write-back-kill.yaml")
                          .out;
    assert_int_equal(test_count(out, "PASS "), 3);
}

static void disk_faults_use_the_installed_shim(void **state)
{
    scratch_write(*state, "s.yaml",
                  "topology: {nodes: [a, b]}\nsteps:\n"
                  "- disk: {node: b, trap: power-cut, at: 3, recover: 10ms}\n"
                  "- write: {node: a, path: f, text: one}\n"
                  "- converge\n");
    shell(*state, "\"$MOVED\"/bin/replibed run s.yaml --out out\n"
                  "test $(grep -c 'node b runs' out/logs/b.log) = 2");
    shell_status(*state, 3, "cp -r \"$MOVED\"/bin .; chmod u+w bin; bin/replibed run s.yaml >said");
    assert_contains(scratch_read(*state, "said"), "disk faults need libreplibed-disk.so");
}

static void every_scenario_finds_what_it_names_in_the_tree(void **state)
{
    shell(*state, "diff -r " SCENARIOS " '" SOURCE_DIR "'/fault/scenarios\n"
                  "! grep -rE '(from|file|topology): *\"?/' " SCENARIOS);
    glob_t paths;
    assert_int_equal(
        glob(scratch_path(installed, "moved here/share/replibed/fault/scenarios/{,*/}*.yaml"),
             GLOB_BRACE, NULL, &paths),
        0);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        struct scenario scenario;
        struct error error;
        assert_ok(scenario_load(&scenario, paths.gl_pathv[i], NULL, &installed->arena, &error),
                  &error);
    }
    globfree(&paths);
}

/* `line` ends at the cursor. An ending of " " starts a new word. */
static const char *complete(struct scratch *scratch, const char *line)
{
    scratch_write(scratch, "press-tab",
                  "set -u; . \"$MOVED/share/bash-completion/completions/${1%% *}\"\n"
                  "compopt() { echo \"$2\"; }\n"
                  "read -ra COMP_WORDS <<<\"$1\"; [[ $1 != *' ' ]] || COMP_WORDS+=('')\n"
                  "COMP_CWORD=$((${#COMP_WORDS[@]} - 1))\n"
                  "read -r _ _ function _ < <(complete -p \"${1%% *}\")\n"
                  "$function \"${1%% *}\"; printf '%s\\n' \"${COMPREPLY[@]}\"\n");
    struct printed printed = shell(scratch, "bash press-tab '%s'", line);
    assert_string_equal(printed.err, "");
    return printed.out;
}

static void completion_follows_the_command_line(void **state)
{
    const char *cases[][2] = {
        {"replibed str", "stress\n"},
        {"replibed mod", "model\n"},
        {"replibed model ", "durability\nqueue\n"},
        {"replibed help expl", "explore\n"},
        {"replibed --v", "--version\n"},
        {"replibed run x.yaml --mode ", "live\nsim\ndocker\n"},
        {"replibed run --mode = s", "sim\n"},
        {"replibed run --protocol ch", "chunk\n"},
        {"replibed run --out ", "dirnames\n\n"},
        {"replibed run --keep ", "default\n\n"},
        {"replibed run --seed ", "\n"},
        {"replibed do heal conv", "converge\n"},
        {"replibed nonsense ", "\n"},
        {"replibed-node --config ", "default\n\n"},
        {"replibed-node --co", "--config\n--compact\n"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(complete(*state, cases[i][0]), cases[i][1]);
}

/* Takes the flags from what --help prints, so this would see a table that the generator misses. */
static void assert_covers_help(struct scratch *scratch, const char *command)
{
    const char *flags =
        shell(scratch, "%s --help | grep -o '^  --[a-z-]*' | cut -c3-", command).out;
    assert_contains(flags, "--help\n");
    assert_string_equal(complete(scratch, arena_printf(&scratch->arena, "%s --", command)), flags);
    assert_string_equal(shell(scratch,
                              "mandoc -Tascii \"$MOVED/share/man/man1/$(echo %s | tr ' ' -).1\" |\n"
                              "sed 's/.\\x08//g' | sed -n '/^OPTIONS/,/^[A-NP-Z]/p' |\n"
                              "grep -o '^       --[a-z-]*' | cut -c8-",
                              command)
                            .out,
                        flags);
}

static void pages_and_completion_have_every_flag_that_help_has(void **state)
{
    shell(*state, "mandoc -Tlint -Wwarning \"$MOVED\"/share/man/man1/*");
    assert_covers_help(*state, "replibed-node");
    for (const struct command *const *command = commands; *command; command++)
        assert_covers_help(*state,
                           arena_printf(&installed->arena, "replibed %s", (*command)->name));
}

/* No systemd runs here, so the test expands the specifiers as it would. */
static void the_units_start_a_node_from_its_keys(void **state)
{
    scratch_write(*state, "sites.yaml", "nodes: {oslo: {address: '127.0.0.1:7000'}, desk: {}}\n");
    shell(*state, INSTALL " --prefix 'a prefix'; replibed keys sites.yaml\n"
                          "mkdir replibed; cp -r keys/nodes/oslo replibed\n"
                          "sed -i 's/:7000/:0/' replibed/oslo/node.yaml");
    const char *units[] = {"lib/systemd/system", "share/systemd/user"};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        shell(*state, "cp 'a prefix/%s/replibed-node@.service' .; rm -f log", units[i]);
        if (shell_has_tool("systemd-analyze"))
            shell(*state, "systemd-analyze verify --man=no ./replibed-node@.service 2>said\n"
                          "! grep replibed-node said");
        struct shell_job node = shell_start(
            *state,
            "eval \"exec $(sed -n 's/%%[Sh]/./; s/%%i/oslo/; s/^ExecStart=//p' *.service)\" "
            "2>log");
        shell_await(*state, "grep -q 'node oslo runs folder' log");
        shell_stop(&node);
    }
    shell(*state, "DESTDIR=$PWD/staged " INSTALL " --prefix /opt/r\n"
                  "grep -q '^ExecStart=\"/opt/r/bin/replibed-node\"' staged/opt/r/lib/systemd/*/*");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(everyone_may_read_it_and_it_names_no_checkout),
        scratch_test(both_programs_give_their_versions),
        scratch_test(a_starter_scenario_names_the_installed_schema),
        scratch_test(a_scenario_of_each_protocol_passes),
        scratch_test(disk_faults_use_the_installed_shim),
        scratch_test(every_scenario_finds_what_it_names_in_the_tree),
        scratch_test(completion_follows_the_command_line),
        scratch_test(pages_and_completion_have_every_flag_that_help_has),
        scratch_test(the_units_start_a_node_from_its_keys),
    };
    return cmocka_run_group_tests(tests, install_and_move, uninstall);
}
