/* report.html as runs leave it, and the `report` command. */
#include <string.h>

#include "tests/support/shell.h"

#define SCENARIOS SOURCE_DIR "/fault/scenarios"

static const char *run_steps(struct scratch *scratch, int status, const char *topology,
                             const char *steps)
{
    scratch_write(scratch, "s.yaml",
                  arena_printf(&scratch->arena, "topology: %s\nsteps: [%s]\n", topology, steps));
    shell_status(scratch, status, "replibed run s.yaml --mode sim --seed 1 --out out");
    return scratch_read(scratch, "out/report.html");
}

static void assert_rebuilds_alike(struct scratch *scratch)
{
    shell(scratch,
          "rm -rf moved s.yaml; mv out moved; mv moved/report.html first.html\n"
          "test $(replibed report moved) = moved/report.html; cmp first.html moved/report.html");
}

static void a_directory_alone_gives_the_same_report_again(void **state)
{
    static const char *const runs[] = {"random.yaml --mode sim", "gc/timeout-only.yaml --mode sim",
                                       "conflicts/edit-edit.yaml"};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        shell(*state, "replibed run " SCENARIOS "/%s --seed 3 --out out", runs[i]);
        assert_rebuilds_alike(*state);
    }
    shell(*state, "rm moved/measurements.jsonl; replibed report moved");
    assert_contains(scratch_read(*state, "moved/report.html"), "Distribution of propagation");
}

static void a_story_follows_renames_and_leaves_other_paths_out(void **state)
{
    const char *page = run_steps(
        *state, 1, "{nodes: [a, b]}",
        "write: {node: a, path: d/first, text: one}, write: {node: a, path: bystander, text: x}, "
        "converge,"
        "rename: {node: b, from: d/first, to: d/second}, converge, kill: b,"
        "rename: {node: a, from: d, to: e}, expect: {node: b, path: e/second, text: one}");
    const char *result = scratch_read(*state, "out/result.json");
    assert_string_equal(printed_json(*state, result, "checks.expectations.path"), "e/second");
    assert_string_equal(printed_json(*state, result, "checks.expectations.nodes"), "[\"b\"]");
    char *story = strstr(page, "Renames tie it to <code>d/second</code>, <code>d/first</code>");
    assert_non_null(story);
    *strstr(story, "id=differences") = '\0';
    static const char *const rows[] = {"<th>a<td>write d/first",
                                       "<th>b<td>d/first arrives<td>what a wrote",
                                       "<th>b<td>rename d/first → d/second",
                                       "<th>b<td>kill",
                                       "<th>a<td>rename d → e",
                                       "but b has nothing there"};
    assert_int_equal(test_count(story, "bystander"), 0);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        assert_contains(story, rows[i]);
        story = strstr(story, rows[i]);
    }
    assert_rebuilds_alike(*state);
}

static void checks_name_the_path_that_they_found_at_fault(void **state)
{
    const char *result =
        shell(*state, "replibed run " SCENARIOS "/gc/timeout-only.yaml --mode sim --out out --json")
            .out;
    assert_string_equal(printed_json(*state, result, "checks.no-resurrection.path"), "obsolete");
    assert_null(printed_json(*state, result, "checks.converged.path"));
    assert_contains(scratch_read(*state, "out/report.html"), "The story of <code>obsolete</code>");

    const char *page =
        run_steps(*state, 1, "{nodes: [a, b], edges: [[a, b]]}",
                  "write: {node: b, path: only-b, text: x}, write: {node: a, path: f, text: one}, "
                  "write: {node: a, path: f, text: two}, expect: {kept: one}");
    assert_contains(page, "The story of <code>f</code>");
    assert_contains(page, "<code>only-b</code><td>a<td>nothing");
    assert_contains(page, "<td>b<td>a file of 1 byte");
}

static void a_month_of_waiting_is_folded_away(void **state)
{
    const char *page = run_steps(
        *state, 0, "{nodes: [a, b], link: {latency: 20ms}, options: {rescan_interval: 10d}}",
        "write: {node: a, path: f, text: x}, converge, sleep: 30d, write: {node: b, path: f, text: "
        "y}, converge");
    assert_contains(page, ">30 d skipped</text>");
    assert_contains(page, ">30 d</text>");
    assert_contains(page, " ms</text>");
}

static void a_run_that_broke_off_has_a_report(void **state)
{
    const char *page =
        run_steps(*state, 3, "{nodes: 1}", "rename: {node: n1, from: absent, to: x}");
    assert_contains(page, "class=\"badge unknown\"");
    assert_contains(page, "The run broke off:");
    assert_contains(page, "rename absent → x (failed: No such file");
    shell_status(*state, 3,
                 "cp $(command -v replibed) alone; ./alone run s.yaml --out never-began");
    assert_rebuilds_alike(*state);
    shell(*state, "mv never-began out");
    assert_contains(scratch_read(*state, "out/report.html"), "cannot run ");
    assert_rebuilds_alike(*state);
}

static void several_runs_stand_side_by_side(void **state)
{
    shell(*state, "for delay in 10 40; do replibed run " SCENARIOS
                  "/measure/open-loop.yaml --mode sim --seed 1 "
                  "--set link.latency=${delay}ms --out runs/$delay; done");
    const char *answer =
        shell(*state, "replibed report runs/10/ runs/40 --out both.html --json").out;
    assert_string_equal(printed_json(*state, answer, "report"), "both.html");
    const char *page = scratch_read(*state, "both.html");
    assert_contains(page, "<th><th>10<th>40<tbody>");
    assert_contains(page, "<th>link<td>{latency: 10ms, bandwidth: 100Mbit}<td>{latency: 40ms");
    assert_int_equal(test_count(page, "<th>protocol"), 0);
    assert_int_equal(test_count(page, "class=\"line\""), 4);
    shell(*state, "replibed report $(yes runs/10 | head -20); grep -q '20 runs side by side' "
                  "comparison.html");
}

static void what_is_not_a_whole_run_is_refused_and_nothing_is_written(void **state)
{
    run_steps(*state, 0, "{nodes: [a, b]}", "write: {node: a, path: f, text: x}");
    static const struct {
        const char *damage, *message;
    } cases[] = {
        {"cd ..; rm -r bad", "bad: No such file"},
        {"rm result.json", "not the directory of a finished run"},
        {"echo '{' >result.json", "bad/result.json:2:1: it cannot be read as JSON"},
        {"echo '{\"format\": 1}' >result.json", "not the result of a run"},
        {"sed -i 's/\"format\": 1/\"format\": 9/' result.json", "its format is 9"},
        {"sed -i '$d' history.jsonl", "history.jsonl: it is cut short"},
        {"echo x >>history.jsonl", "bad/history.jsonl:"},
        {"rm -r states", "bad/states/1.jsonl"},
        {"sed -i '$d' measurements.jsonl", "bad/measurements.jsonl:"},
        {"echo 'topology: {nodes: [a, z]}' >scenario.yaml", "not of one run"},
        {"echo '[]' >scenario.yaml", "it has no topology"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        shell(*state, "rm -rf bad; cp -r out bad; cd bad; %s", cases[i].damage);
        assert_contains(shell_status(*state, 2, "replibed report out bad").err, cases[i].message);
        shell(*state, "test ! -e comparison.html");
    }
    assert_contains(
        shell_status(*state, 2, "ln -s s.yaml link; replibed report out --out link").err,
        "not a regular file");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_directory_alone_gives_the_same_report_again),
        scratch_test(a_story_follows_renames_and_leaves_other_paths_out),
        scratch_test(checks_name_the_path_that_they_found_at_fault),
        scratch_test(a_month_of_waiting_is_folded_away),
        scratch_test(a_run_that_broke_off_has_a_report),
        scratch_test(several_runs_stand_side_by_side),
        scratch_test(what_is_not_a_whole_run_is_refused_and_nothing_is_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
