/* `replibed sweep`, and measuring on real nodes, as a user meets them. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "harness/cluster/live/live.h"
#include "harness/run/runner.h"
#include "tests/support/shell.h"

#define SCENARIO                                                                                   \
    "topology: {nodes: [a, b]}\nsteps:\n- sleep: 2s\n"                                             \
    "- parallel: [[workload: {operations: 5, nodes: a, size: 10}], sleep: 1s]\n"                   \
    "- write: {node: a, path: f, text: x}\n- converge\n- expect: {path: f, text: x}\n"
#define SWEEP "replibed sweep s.yaml --mode sim --out o "

static double number(struct scratch *scratch, const char *document, const char *path)
{
    const char *text = printed_json(scratch, document, path);
    assert_non_null(text);
    return strtod(text, NULL);
}

static void every_combination_is_run_and_averaged(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml", SCENARIO);
    struct printed printed =
        shell(scratch, SWEEP "--vary 'link.latency=10ms,{normal: [99ms, 2ms]}' "
                             "--vary steps.workload.operations=3,9 --runs 3 --json");
    assert_contains(printed.err, "3/3");
    assert_string_equal(printed_json(scratch, printed.out, "points.2.settings"),
                        "{\"link.latency\":\"{normal: [99ms, 2ms]}\","
                        "\"steps.workload.operations\":\"3\"}");
    double sum = 0, squares = 0;
    for (int seed = 1; seed <= 3; seed++) {
        const char *result = scratch_read(
            scratch, arena_printf(&scratch->arena, "o/runs/4-seed-%d/result.json", seed));
        assert_string_equal(printed_json(scratch, result, "deliveries.arrived"), "10");
        double median = number(scratch, result, "latency_ms.propagate.p50");
        sum += median;
        squares += median * median;
    }
    double half = 4.3027 * sqrt((squares - sum * sum / 3) / 2 / 3);
    assert_in_range((int)(sum / 3), 95, 110);
    assert_true(fabs(number(scratch, printed.out, "points.3.metrics.propagate_p50_ms.mean") -
                     sum / 3) < 1e-6);
    assert_true(fabs(number(scratch, printed.out, "points.3.metrics.propagate_p50_ms.ci95") / half -
                     1) < 1e-3);
    assert_contains(scratch_read(scratch, "o/sweep.csv"), "\n\"{normal: [99ms, 2ms]}\",9,3,3,0,0,");
    assert_contains(scratch_read(scratch, "o/sweep.html"), "<svg");
    shell(scratch, "test $(wc -l <o/runs.csv) = 13; xmllint --noout o/runs/*/junit.xml");
}

static void failed_runs_are_shown_and_text_stays_text(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml", SCENARIO);
    const char *out =
        shell_status(scratch, 1, SWEEP "--runs 2 --vary 'steps.2.write.text=x,=1+<b>,\"\\e[2J\"'")
            .out;
    assert_contains(out, "0/2");
    assert_contains(out, "FAIL steps.2.write.text==1+<b> (runs/2-seed-1): expectations: ");
    assert_null(strchr(out, '\033'));
    assert_contains(scratch_read(scratch, "o/sweep.csv"), "\n'=1+<b>,2,0,2,0,,,0,");
    assert_contains(scratch_read(scratch, "o/runs.csv"), "\n\"\"\"\\e[2J\"\"\",1,fail,");
    assert_null(strstr(scratch_read(scratch, "o/sweep.html"), "1+<b>"));
    assert_string_equal(
        printed_json(scratch, scratch_read(scratch, "o/sweep.json"), "points.1.metrics"), "{}");
}

static void it_resumes_after_any_signal(void **state)
{
    static const int signals[] = {SIGKILL, SIGTERM};
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml",
                  "topology: {nodes: [a]}\nsteps: [expect: {path: go, within: 1h}]");
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        /* Its second run waits until the test puts a file in the node's folder. */
        const char *command = "exec replibed sweep s.yaml --out o --runs 1 --vary "
                              "'steps.0.expect={files: 0},{path: go, within: 1h}'";
        shell(scratch, "rm -rf o");
        struct shell_job job = shell_start(scratch, "%s", command);
        shell_await(scratch, "test -s o/runs/2-seed-1/cluster/a/node.log");
        kill(job.process.pid, signals[i]);
        shell_finish(&job, signals[i] == SIGKILL ? 128 + SIGKILL : 3);
        shell(scratch, "touch o/runs/1-seed-1/logs/kept; rm o/runs/2-seed-1/cluster/a/node.log");

        job = shell_start(scratch, "%s", command);
        shell_await(scratch, "test -s o/runs/2-seed-1/cluster/a/node.log");
        shell(scratch, "touch o/runs/2-seed-1/cluster/a/folder/go");
        /* The file comes from no step, which a check holds against the run. */
        struct printed printed = shell_finish(&job, 1);
        assert_contains(printed.err, "1 of 2 runs are finished already");
        assert_contains(printed.out, "no-interference");
        shell(scratch, "test -e o/runs/1-seed-1/logs/kept");
    }
}

static void more_runs_add_seeds_and_another_sweep_is_refused(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml", SCENARIO);
    shell(scratch, SWEEP "--vary nodes=[a,b],[a,b,c] --runs 1");
    assert_contains(shell(scratch, SWEEP "--vary nodes=[a,b],[a,b,c] --runs 3").err, "2 of 6 runs");
    shell(scratch, "cp -r o before; replibed sweep s.yaml --mode sim --out whole --jobs 1 --runs 3 "
                   "--vary nodes=[a,b],[a,b,c]; diff -r o whole");
    static const char *const others[][2] = {
        {"--vary nodes=[a,b]", "another --vary"},
        {"--vary nodes=[a,b],[a,b,c] --seed 2", "another --seed"},
        {"--vary nodes=[a,b],[a,b,c] --mode live", "another --mode"},
        {"--vary nodes=[a,b],[a,b,c] --set steps.sleep=3s", "other steps or settings"},
    };
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_contains(shell_status(scratch, 2, SWEEP "%s", others[i][0]).err, others[i][1]);
    shell(scratch, "diff -r o before; rm o/plan.json");
    assert_contains(shell_status(scratch, 2, SWEEP "--vary shape=line").err, "no sweep made it");
}

static void bad_input_starts_nothing(void **state)
{
    static const char *const cases[][2] = {
        {"", "needs --vary"},
        {"--vary shape", "write PATH=V1,V2"},
        {"--vary shape=line,", "a value is empty"},
        {"--vary shape=line,line", "given twice"},
        {"--vary link.latency=1ms,fast", "--vary link.latency=fast: "},
        {"--vary steps.nemesis.every=1s", "no step called 'nemesis'"},
        {"--vary steps.9.sleep=1s", "index below 5"},
        {"--vary steps.workload.rat=1", "rate"},
        {"--vary shape=line --runs 0", "at least 1"},
        {"--vary shape=line,ring --runs 99999", "at most"},
        {"--vary \"shape=$(printf '\\033')\"", "printable"},
    };
    scratch_write(*state, "s.yaml", SCENARIO);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, SWEEP "%s", cases[i][0]).err, cases[i][1]);
    shell(*state, "test ! -e o");
}

static void each_file_of_an_import_is_timed_from_its_own_end(void **state)
{
    struct scratch *scratch = *state;
    shell(scratch, "mkdir in; echo x >in/a; head -c 30000000 /dev/zero >in/b");
    scratch_write(
        scratch, "s.yaml",
        "topology: {nodes: [a, b]}\n"
        "steps: [write: {node: a, path: f, text: x}, converge, import: {node: a, from: in}]");
    shell(scratch, "replibed run s.yaml --out r --set steps.2.import.path=in");
    const char *import = shell(scratch, "grep '\"import\"' r/history.jsonl").out;
    double first_ns = number(scratch, import, "effects.1.done_ns");
    assert_true(first_ns > 0 && first_ns < number(scratch, import, "effects.2.done_ns"));
    const char *arrival = shell(scratch, "grep '\"arrival\".*in/a' r/history.jsonl").out;
    const char *sample =
        shell(scratch, "grep '\"propagation\".*\"size\":2}' r/measurements.jsonl").out;
    assert_true(number(scratch, sample, "latency_ns") == number(scratch, arrival, "time_ns") -
                                                             number(scratch, import, "time_ns") -
                                                             first_ns);
}

/* The harness reads no event until a second file has followed the first. */
static void an_arrival_is_timed_when_it_happens_not_when_it_is_read(void **state)
{
    struct scratch *scratch = *state;
    struct topology topology;
    struct error error;
    const char *path = scratch_write(scratch, "t.yaml", "{nodes: [a, b]}");
    assert_ok(topology_load(&topology, path, NULL, &scratch->arena, &error), &error);
    struct live_settings settings = {.directory = scratch_path(scratch, "cluster"),
                                     .node_program = BINARY_DIR "/replibed-node"};
    struct cluster *cluster = live_open(&topology, &settings, &error);
    assert_ok(cluster, &error);
    struct runner *runner = runner_new(&topology, cluster, &(struct runner_settings){0});
    struct step skew = {.kind = STEP_CLOCK, .node = 1, .offset_ns = 3600 * SECOND};
    assert_ok(runner_start_nodes(runner, &error) && runner_step(runner, &skew, &error) == STEP_DONE,
              &error);

    int64_t before_ns = cluster->now_ns(cluster);
    shell_await(scratch, "cd cluster; touch a/folder/first; test -e b/folder/first");
    shell_await(scratch, "cd cluster; touch a/folder/second; test -e b/folder/second");
    int64_t after_ns = cluster->now_ns(cluster), arrival_ns = NEVER;
    assert_ok(runner_survey(runner, &error), &error);
    ARRAY_EACH (event, &runner_history(runner)->events) {
        if (event->kind == EVENT_ARRIVAL)
            arrival_ns = MIN(arrival_ns, event->time_ns);
    }
    assert_in_range(arrival_ns, before_ns, after_ns);
    runner_free(runner);
    cluster->close(cluster);
}

static void a_real_link_is_never_faster_than_it_was_set(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "s.yaml",
                  "topology: {nodes: [a, b], link: {latency: 20ms, bandwidth: 10Mbit}}\n"
                  "steps: [write: {node: a, path: f, size: 500KB}, converge]");
    const char *out = shell(scratch, "replibed run s.yaml --out r --json").out;
    assert_true(number(scratch, out, "links.0.set.latency_ms") == 20);
    assert_true(number(scratch, out, "links.0.measured.min_ms") >= 20);
    assert_true(number(scratch, out, "links.0.measured.latency_ms") > 20);
    assert_true(number(scratch, out, "links.0.measured.bits_per_second") > 0);
    assert_true(number(scratch, out, "latency_ms.propagate.min") > 400);
    shell(scratch, "grep -q '\"node\":\"b\".*\"stored_bytes\":5' r/measurements.jsonl");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_combination_is_run_and_averaged),
        scratch_test(failed_runs_are_shown_and_text_stays_text),
        scratch_test(it_resumes_after_any_signal),
        scratch_test(more_runs_add_seeds_and_another_sweep_is_refused),
        scratch_test(bad_input_starts_nothing),
        scratch_test(each_file_of_an_import_is_timed_from_its_own_end),
        scratch_test(an_arrival_is_timed_when_it_happens_not_when_it_is_read),
        scratch_test(a_real_link_is_never_faster_than_it_was_set),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
