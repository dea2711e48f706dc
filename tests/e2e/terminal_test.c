/* The conventions of the terminal: colour, progress, --quiet and suggestions. */
#include <string.h>

#include "harness/cli/command.h"
#include "tests/support/shell.h"

#define COLOUR "\033[0m"
#define REWRITE "\033[K"
#define RUN "replibed run s.yaml --mode sim --seed 1 --out out"

static int set_up(void **state)
{
    scratch_setup(state);
    shell(*state, "replibed init s.yaml");
    return 0;
}

/* All that the command prints on a terminal of 60 columns. */
static const char *on_terminal(struct scratch *scratch, const char *variables, const char *command)
{
    return shell(scratch,
                 "unset NO_COLOR; export SHELL=/bin/sh TERM=xterm %s\n"
                 "script -qec 'stty cols 60; %s' /dev/null </dev/null",
                 variables, command)
        .out;
}

static void colour_and_progress_need_a_terminal(void **state)
{
    const char *shown = on_terminal(*state, "", RUN);
    assert_contains(shown, "\033[32mPASS" COLOUR);
    assert_contains(shown, "...  converge" REWRITE);
    assert_contains(on_terminal(*state, "NO_COLOR=", RUN), COLOUR);

    shown = on_terminal(*state, "NO_COLOR=1", RUN);
    assert_null(strstr(shown, COLOUR));
    assert_contains(shown, REWRITE);
    assert_null(strchr(on_terminal(*state, "TERM=dumb", RUN), '\033'));

    assert_contains(on_terminal(*state, "", RUN " >result"), REWRITE);
    assert_null(strchr(scratch_read(*state, "result"), '\033'));
    assert_contains(on_terminal(*state, "", RUN " 2>log"), COLOUR);
    assert_null(strpbrk(scratch_read(*state, "log"), "\033\r"));
}

static void a_line_of_progress_fits_and_is_cleared(void **state)
{
    const char *shown = on_terminal(*state, "NO_COLOR=1", RUN);
    size_t count = 0;
    for (const char *end = shown; (end = strstr(end + 1, REWRITE)); count++) {
        const char *start = memrchr(shown, '\r', (size_t)(end - shown));
        assert_in_range(end - start, 1, 60);
        if (end - start > 1)
            assert_int_equal(end[strlen(REWRITE)], '\r');
    }
    assert_true(count > 10);
}

static void quiet_leaves_only_results(void **state)
{
    static const struct {
        const char *command;
        size_t line_count;
    } cases[] = {
        {"init t.yaml", 0},
        {"validate s.yaml", 0},
        {"run s.yaml --mode sim --out out", 1},
        {"check out", 1},
        {"report out", 1},
        {"stress s.yaml --seeds 1..3 --jobs 1", 2},
        {"keys s.yaml", 0},
        {"up s.yaml", 0},
        {"put s.yaml f", 0},
        {"do converge", 0},
        {"ls", 1},
        {"get f copy", 0},
        {"rm f", 0},
        {"down", 0},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *command =
            arena_printf(&scratch->arena, "replibed %s --quiet", cases[i].command);
        const char *shown = on_terminal(scratch, "NO_COLOR=1", command);
        if (test_count(shown, "\n") != cases[i].line_count || strchr(shown, '\033'))
            fail_msg("%s printed: %s", command, shown);
    }
    assert_string_equal(
        shell(scratch, "replibed sweep s.yaml --mode sim --vary shape=ring,line --runs 1 -q").err,
        "");
    scratch_write(scratch, "bad.yaml", "topology: {nodes: 1}\nsteps: [{expect: {path: f}}]");
    assert_contains(shell_status(scratch, 1, "replibed run bad.yaml --mode sim -q").out,
                    "expectations");
    assert_contains(shell_status(scratch, 2, "replibed run absent.yaml -q").err, "absent.yaml");
}

static int tear_down(void **state)
{
    shell_succeeds(*state, "replibed down");
    return scratch_teardown(state);
}

static void every_command_suggests_and_helps(void **state)
{
    struct scratch *scratch = *state;
    for (const struct command *const *command = commands; *command; command++) {
        const char *name = (*command)->name;
        assert_contains(shell(scratch, "replibed %s --help", name).out, "\n  --quiet ");
        assert_contains(shell_status(scratch, 2, "replibed %s --queit", name).err,
                        "did you mean '--quiet'?");
        const char *last = strchr(name, ' ') ? strchr(name, ' ') + 1 : name;
        assert_contains(
            shell_status(scratch, 2, "replibed %s%s", name, name + strlen(name) - 1).err,
            arena_printf(&scratch->arena, "did you mean '%s'?", last));
    }
    assert_contains(shell_status(scratch, 2, "replibed-node --queit").err,
                    "did you mean '--quiet'?");
    assert_contains(shell_status(scratch, 2, "replibed-node --quiet --verbose").err, "either");
}

static void slips_are_answered_with_what_was_meant(void **state)
{
    static const struct {
        const char *command, *answer;
    } cases[] = {
        {"replibed --verison", "did you mean '--version'?"},
        {"replibed --json status", "a command comes before any flag"},
        {"replibed check s.yaml", "replibed validate s.yaml"},
        {"cp s.yaml 's 2.yaml'; replibed check 's 2.yaml'", "replibed validate 's 2.yaml'"},
        {"replibed 's 2.yaml'", "replibed run 's 2.yaml'"},
        {"replibed-node node.yaml", "--config FILE"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, "%s", cases[i].command).err, cases[i].answer);
}

static void a_path_cannot_command_the_terminal(void **state)
{
    static const struct {
        const char *command;
        int status;
    } cases[] = {{"validate", 2}, {"run s.yaml --mode sim --out", 0}, {"init", 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *shown =
            shell_status(*state, cases[i].status, "replibed %s 'x\033[2J' 2>&1", cases[i].command)
                .out;
        assert_contains(shown, "x\\x1b[2J");
        assert_null(strchr(shown, '\033'));
    }
}

static void lost_output_is_an_error(void **state)
{
    static const char *const printers[] = {"replibed init -", "replibed schema", RUN};
    for (size_t i = 0; i < COUNT_OF(printers); i++)
        assert_contains(shell_status(*state, 3, "%s >/dev/full", printers[i]).err,
                        "cannot write to standard output");
    assert_string_equal(shell(*state, "(replibed schema || echo failed >&2) | true").err, "");
}

#define terminal_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        terminal_test(colour_and_progress_need_a_terminal),
        terminal_test(a_line_of_progress_fits_and_is_cleared),
        terminal_test(quiet_leaves_only_results),
        terminal_test(every_command_suggests_and_helps),
        terminal_test(slips_are_answered_with_what_was_meant),
        terminal_test(a_path_cannot_command_the_terminal),
        terminal_test(lost_output_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
