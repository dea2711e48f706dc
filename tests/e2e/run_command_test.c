/* `replibed run` and `replibed check`, as a user meets them. */
#include <signal.h>
#include <string.h>

#include "tests/support/shell.h"

#define START                                                                                      \
    "topology: {nodes: [a, b]}\nsteps:\n- write: {node: a, path: f, text: x}\n- converge\n"

static void a_run_leaves_its_record_and_check_agrees(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml", START "- expect: {path: f, text: x}\n");
    const char *out = shell(scratch, "replibed run s.yaml --out r --seed=7 --json").out;
    assert_string_equal(printed_json(scratch, out, "verdict"), "pass");
    assert_string_equal(printed_json(scratch, out, "mode"), "live");
    assert_string_equal(printed_json(scratch, out, "latency_ms.propagate.count"), "1");
    assert_string_equal(printed_json(scratch, out, "nodes.b.tombstones"), "0");
    assert_string_not_equal(printed_json(scratch, out, "nodes.a.bytes_sent"), "0");
    assert_contains(scratch_read(scratch, "r/scenario.yaml"), "seed: 7\n");
    shell(scratch, "test -s r/logs/a.log; test ! -e r/cluster");
    assert_string_equal(shell(scratch, "replibed check r --json").out,
                        scratch_read(scratch, "r/result.json"));
}

static void a_simulated_run_repeats_from_its_record(void **state)
{
    shell(*state, "replibed run '" SOURCE_DIR
                  "/fault/scenarios/random.yaml' --mode sim --seed 3 --out one\n"
                  "replibed run one/scenario.yaml --mode sim --out two; diff -r one two");
}

static void a_failure_is_exit_1_and_says_where(void **state)
{
    scratch_write(*state, "s.yaml", START "- expect: {node: b, path: g}\n");
    const char *out = shell_status(*state, 1, "replibed run s.yaml --out r").out;
    assert_contains(out, "expect: {node: b, path: g}, but b has nothing there");
    assert_null(strchr(out, '\033'));
    assert_contains(shell_status(*state, 1, "replibed check r/history.jsonl").out, "FAIL s in");
    assert_string_equal(scratch_read(*state, "r/cluster/b/folder/f"), "x");
}

static void bad_input_is_exit_2_before_anything_starts(void **state)
{
    static const char *const cases[][2] = {
        {"run good.yaml bad.yaml", "bad.yaml:5:3: unknown step 'hael'; did you mean 'heal'?"},
        {"rnu good.yaml", "did you mean 'run'?"},
        {"run good.yaml --sede 1", "did you mean '--seed'?"},
        {"run good.yaml --seed", "--seed needs a value"},
        {"run good.yaml --seed x", "not a valid whole number"},
        {"run good.yaml --mode simm", "did you mean 'sim'?"},
        {"run", "run needs SCENARIO"},
        {"run absent.yaml", "absent.yaml: No such file"},
        {"check .", "scenario.yaml: No such file"}};
    scratch_write(*state, "good.yaml", START);
    scratch_write(*state, "bad.yaml", START "- hael\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, "replibed %s", cases[i][0]).err, cases[i][1]);
    const char *out = shell_status(*state, 2, "replibed run bad.yaml --json").out;
    assert_contains(printed_json(*state, out, "error"), "bad.yaml:5:3");
    shell(*state, "test ! -e runs");
}

static void a_run_replaces_only_what_a_run_made(void **state)
{
    scratch_write(*state, "s.yaml", START);
    scratch_write(*state, "mine/logs/diary", "private");
    assert_contains(shell_status(*state, 2, "replibed run s.yaml --mode sim --out mine").err,
                    "no run made it");
    assert_string_equal(scratch_read(*state, "mine/logs/diary"), "private");

    scratch_write(*state, "r/notes", "private");
    shell(*state, "for seed in 1 2; do replibed run s.yaml --mode sim --out r --seed $seed; done");
    assert_contains(scratch_read(*state, "r/scenario.yaml"), "seed: 2\n");
    assert_string_equal(scratch_read(*state, "r/notes"), "private");
    assert_contains(shell_status(*state, 2, "replibed run r/scenario.yaml s.yaml --out s.yaml").err,
                    "Not a directory");
}

static void several_scenarios_each_get_a_result(void **state)
{
    scratch_write(*state, "good.yaml", START);
    scratch_write(*state, "wrong.yaml", START "- expect: {files: 0}\n");
    const char *out =
        shell_status(*state, 1,
                     "replibed run wrong.yaml good.yaml good.yaml --mode sim --out r --json")
            .out;
    assert_string_equal(printed_json(*state, out, "verdict"), "fail");
    assert_contains(printed_json(*state, out, "runs"), "r/good-2");
    shell(*state, "replibed check r/good; replibed check r/good-2");
}

static void an_interrupted_run_is_exit_3_and_is_kept(void **state)
{
    static const char *const modes[] = {"live", "sim"};
    scratch_write(*state, "s.yaml", START "- repeat: {times: 1000000000, steps: [sleep: 1ms]}\n");
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        struct shell_job job = shell_start(
            *state, "exec replibed run s.yaml --mode %s --out r 2>%s", modes[i], modes[i]);
        shell_await(*state, "grep -q converge %s", modes[i]);
        kill(job.process.pid, SIGINT);
        assert_contains(shell_finish(&job, 3).out, "interrupted");
        assert_string_equal(printed_json(*state, scratch_read(*state, "r/result.json"), "verdict"),
                            "unknown");
        shell_status(*state, 3, "replibed check r");
    }
}

static void every_command_has_help_with_an_example(void **state)
{
    assert_contains(shell(*state, "replibed --version").out, "replibed " REPLIBED_VERSION);
    const char *out =
        shell(*state,
              "for command in $(replibed --help | sed -n '/^Commands/,/^$/s/^  "
              "\\([a-z-]*\\).*/\\1/p'); do\n"
              "  replibed $command --help | grep -A9 ^Example | grep \"replibed $command\"\ndone")
            .out;
    assert_contains(out, "replibed run ");
    assert_contains(out, "replibed check ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_run_leaves_its_record_and_check_agrees),
        scratch_test(a_simulated_run_repeats_from_its_record),
        scratch_test(a_failure_is_exit_1_and_says_where),
        scratch_test(bad_input_is_exit_2_before_anything_starts),
        scratch_test(a_run_replaces_only_what_a_run_made),
        scratch_test(several_scenarios_each_get_a_result),
        scratch_test(an_interrupted_run_is_exit_3_and_is_kept),
        scratch_test(every_command_has_help_with_an_example),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
