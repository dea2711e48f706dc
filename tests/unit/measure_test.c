/* Measurements and workloads, in the simulator, where the right answers are known exactly. */
#include <math.h>
#include <string.h>

#include "harness/report/junit.h"
#include "tests/support/rehearsal.h"
#include "tests/support/shell.h"

#define PAIR "topology: {nodes: [a, b], link: {latency: 10ms}}\nsteps:\n- sleep: 1s\n"
#define BUSY                                                                                       \
    "topology: {nodes: [a, b, c], link: {latency: 3ms, jitter: 1ms}}\nsteps:\n"                    \
    "- simulate: {watches: 2}\n"                                                                   \
    "- parallel: [workload: {duration: 2s, rate: 20}, nemesis: {duration: 2s, every: 100ms},\n"    \
    "    workload: {duration: 2s, clients: 2, think: 50ms, within: 1s, keys: {zipf: [9, 1]},\n"    \
    "      size: {lognormal: [1KiB, 1]}, mix: [write, append, read, delete]}]\n"

static const struct measurements *of(const struct rehearsal *trial)
{
    return &trial->run.result.measurements;
}

static void pass(struct rehearsal *trial)
{
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void links_give_what_was_set(void **state)
{
    struct scratch *scratch = *state;
    static const int latencies_ms[] = {10, 50, 200};
    for (size_t i = 0; i < 2 * COUNT_OF(latencies_ms); i++) {
        int latency_ms = latencies_ms[i / 2], megabits = i % 2 ? 100 : 10;
        const char *text =
            arena_printf(&scratch->arena,
                         "topology: {nodes: [a, b], link: {latency: %dms, bandwidth: %dMbit}}\n"
                         "steps: [write: {node: a, path: f, size: 4MiB}]",
                         latency_ms, megabits);
        struct rehearsal *trial = rehearse(scratch, text, 1);
        const struct link_record *link = &of(trial)->observed.links.items[0];
        assert_true(link->from == 0 && link->to == 1 && link->given.bytes > 4 * MIB);
        assert_int_equal(link_reading_delay_ns(&link->given), latency_ms * MILLISECOND);
        assert_int_equal(link_reading_bits_per_second(&link->given), megabits * 1000000);
        assert_int_equal(of(trial)->observed.warnings.count, 0);
        pass(trial);
    }
}

static void a_link_that_is_not_as_set_shows(void **state)
{
    struct rehearsal *trial =
        rehearsal_prepare(*state, PAIR "- write: {node: a, path: f, size: 2MiB}", 1);
    struct error error;
    struct link_shape secret = {.latency_ns = 33 * MILLISECOND, .bits_per_second = 8000000};
    assert_ok(trial->cluster->shape_link(trial->cluster, 0, 1, &secret, &error), &error);
    const struct link_record *link =
        &of(rehearsal_carry_out(*state, trial))->observed.links.items[0];
    assert_int_equal(link->set.latency_ns, 10 * MILLISECOND);
    assert_int_equal(link_reading_delay_ns(&link->given), 33 * MILLISECOND);
    assert_int_equal(link_reading_bits_per_second(&link->given), 8000000);
    pass(trial);
}

/* Twenty segments that were due 10 ms after they left, and took 15. */
static bool read_late_link(struct cluster *cluster, size_t from, size_t to,
                           struct link_reading *reading, struct error *error)
{
    struct link_meter meter = {0};
    for (int64_t at_ns = SECOND; at_ns <= 20 * SECOND; at_ns += SECOND)
        link_meter_add(&meter, &(struct link_trip){at_ns, at_ns, at_ns + 10 * MILLISECOND}, 100,
                       at_ns + 15 * MILLISECOND);
    *reading = link_meter_take(&meter);
    return true;
}

static void late_links_give_a_warning(void **state)
{
    struct rehearsal *trial = rehearsal_prepare(*state, PAIR, 1);
    trial->cluster->read_link = read_late_link;
    const struct observations *observed = &of(rehearsal_carry_out(*state, trial))->observed;
    assert_int_equal(link_reading_delay_ns(&observed->links.items[0].given), 15 * MILLISECOND);
    assert_int_equal(link_reading_bits_per_second(&observed->links.items[0].given), 0);
    assert_int_equal(observed->warnings.count, 1);
    assert_contains(observed->warnings.items[0], "40 of 40 segments late, by up to 5");
    pass(trial);
}

static void every_write_is_accounted_for(void **state)
{
    static const struct {
        const char *steps;
        struct deliveries expected;
    } cases[] = {
        {"write: {node: a, path: f, text: x}, write: {node: a, path: f, text: yy}", {2, 1, 1, 0}},
        {"write: {node: a, path: f, text: x}, delete: {node: a, path: f}", {1, 0, 1, 0}},
        {"write: {node: a, path: f, text: x}, write: {node: b, path: f, text: yy}", {2, 1, 1, 0}},
        {"write: {node: a, path: f, text: x}, rename: {node: a, from: f, to: g}", {1, 1, 0, 0}},
        {"write: {node: a, path: d/f, text: x}, rename: {node: a, from: d, to: e}", {1, 1, 0, 0}},
        {"write: {node: a, path: f, text: x}, wipe: a", {1, 0, 0, 1}},
        {"write: {node: a, path: f, text: x}, heal, converge, cut: [a, b], "
         "write: {node: a, path: f, text: yy}, rename: {node: b, from: f, to: g}",
         {2, 2, 0, 0}},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rehearsal *trial = rehearse(
            scratch, arena_printf(&scratch->arena, PAIR "- cut: [a, b]\n- [%s]", cases[i].steps),
            1);
        assert_memory_equal(&of(trial)->deliveries, &cases[i].expected, sizeof cases[i].expected);
        pass(trial);
    }
}

static void no_write_is_missing_unless_data_was_destroyed(void **state)
{
    for (uint64_t seed = 1; seed <= 100; seed++) {
        struct rehearsal *trial =
            rehearse(*state,
                     "topology: {nodes: [a, b, c], link: {latency: 20ms}}\n"
                     "steps: [sleep: 1s, workload: {operations: 25, rate: 60}]",
                     seed);
        assert_int_equal(of(trial)->deliveries.missing, 0);
        pass(trial);
    }
}

static void latency_is_told_apart_by_size_and_pair(void **state)
{
    struct rehearsal *trial = rehearse(
        *state,
        "topology: {nodes: [a, b, c], shape: line, link: {latency: 10ms, bandwidth: 8Mbit}}\n"
        "steps: [sleep: 1s, write: {node: a, path: small, size: 1KiB}, sleep: 1s,\n"
        "  write: {node: a, path: large, size: 1MiB}, sleep: 5s,\n"
        "  append: {node: a, path: small, size: 10}]",
        1);
    size_t seen = 0;
    ARRAY_EACH (latency, &of(trial)->latencies) {
        const struct histogram *histogram = &latency->histogram_ns;
        if (latency->by == BREAKDOWN_NONE || strcmp(latency->name, LATENCY_NAME_PROPAGATE) != 0)
            continue;
        seen++;
        if (latency->by == BREAKDOWN_PAIR)
            assert_int_equal(histogram->minimum / (10 * MILLISECOND), latency->to);
        else
            assert_int_equal(histogram->minimum > SECOND, latency->most_bytes == MIB);
    }
    assert_int_equal(seen, 3 + 2);
    assert_int_equal(of(trial)->throughput.changed_bytes, MIB + KIB + 10);
    assert_in_range(of(trial)->observed.wire_bytes, 2 * MIB, 2 * MIB + 64 * KIB);
    pass(trial);
}

static void a_heal_is_timed_by_itself_and_not_by_later_steps(void **state)
{
    struct rehearsal *trial = rehearse(
        *state,
        "topology: {nodes: [a, b], link: {latency: 100ms}}\nsteps:\n"
        "- [write: {node: a, path: f, text: x}, converge, cut: [a, b], delete: {node: a, path: "
        "f}]\n"
        "- [sleep: 1s, heal, heal, workload: {duration: 5s, rate: 50, keys: 9}, converge]\n",
        1);
    const struct observations *observed = &of(trial)->observed;
    assert_int_equal(observed->recoveries.count, 1);
    assert_true(observed->recoveries.items[0].converged);
    assert_in_range(observed->recoveries.items[0].took_ns, 100 * MILLISECOND, 104 * MILLISECOND);
    pass(trial);
}

static void a_month_takes_a_bounded_number_of_samples(void **state)
{
    struct rehearsal *trial =
        rehearse(*state,
                 PAIR "- [write: {node: a, path: f, text: x}, converge, stop: b]\n"
                      "- [delete: {node: a, path: f}, sleep: 40d]\n",
                 1);
    const struct node_series *nodes = of(trial)->observed.nodes;
    assert_in_range(nodes[0].count, MOST_NODE_SAMPLES / 2, MOST_NODE_SAMPLES);
    assert_true(nodes[1].items[nodes[1].count / 2].is_down);
    for (size_t i = 1; i + 1 < nodes[0].count; i++) {
        int64_t day = nodes[0].items[i].time_ns / (86400 * SECOND);
        assert_true(day == 30 || nodes[0].items[i].tombstones == (day < 30));
    }
    pass(trial);
}

static void observing_changes_no_history(void **state)
{
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct rehearsal *observed = rehearse(*state, BUSY, seed);
        struct rehearsal *bare = rehearsal_prepare(*state, BUSY, seed);
        bare->is_terse = true;
        rehearsal_carry_out(*state, bare);
        assert_string_equal(rehearsal_history(*state, observed), rehearsal_history(*state, bare));
        assert_true(of(observed)->observed.nodes[0].count > 30 && !of(bare)->observed.nodes);
        pass(observed);
        pass(bare);
    }
}

static void the_trace_and_the_saved_scenario_repeat_a_closed_loop(void **state)
{
    struct scratch *scratch = *state;
    struct rehearsal *first = rehearse(scratch, BUSY, 5),
                     *traced = rehearsal_prepare(scratch, BUSY, 5);
    struct buffer saved = {.allocator = &scratch->arena.allocator};
    scenario_write(&saved, &first->scenario);
    struct rehearsal *again = rehearse(scratch, buffer_text(&saved), 5);
    traced->scenario.steps = first->trace;
    rehearsal_carry_out(scratch, traced);
    assert_string_equal(rehearsal_history(scratch, first), rehearsal_history(scratch, again));
    assert_string_equal(rehearsal_history(scratch, first), rehearsal_history(scratch, traced));
    pass(first);
    pass(again);
    pass(traced);
}

static void a_closed_loop_goes_at_the_pace_of_propagation(void **state)
{
    struct rehearsal *trial = rehearse(
        *state, PAIR "- workload: {duration: 5s, nodes: a, clients: 3, think: 40ms, size: 10}", 1);
    double cycle_ns = 40e6 + (double)histogram_quantile(
                                 measurements_latency(of(trial), LATENCY_NAME_PROPAGATE), 0.5);
    assert_in_range((int64_t)cycle_ns, 50 * MILLISECOND, 60 * MILLISECOND);
    assert_true(fabs((double)of(trial)->throughput.operations / (3 * 5e9 / cycle_ns) - 1) < 0.02);
    pass(trial);

    trial = rehearse(*state,
                     PAIR "- cut: [a, b]\n- workload: {operations: 3, clients: 1, within: 2s}", 1);
    assert_int_equal(of(trial)->throughput.operating_ns, 4 * SECOND);
    assert_contains(of(trial)->observed.warnings.items[0], "gave up waiting for 3 of 3");
    pass(trial);
}

static void poisson_arrivals_have_exponential_gaps(void **state)
{
    struct rehearsal *trial =
        rehearse(*state,
                 "topology: {nodes: [a]}\n"
                 "steps: [workload: {operations: 4001, rate: 100, keys: 1, mix: read}]",
                 1);
    size_t long_gaps = 0;
    int64_t last_ns = 0;
    ARRAY_EACH (event, &trial->run.history->events) {
        if (event->kind == EVENT_OPERATION) {
            long_gaps += event->time_ns - last_ns > 10 * MILLISECOND;
            last_ns = event->time_ns;
        }
    }
    assert_in_range(last_ns, 38 * SECOND, 42 * SECOND);
    assert_in_range(long_gaps, 4000 / M_E - 100, 4000 / M_E + 100);
    pass(trial);
}

/* The simulator, dressed as a machine whose harness freezes from 1.5 s to 2.5 s. */
static struct cluster simulator;

static bool run_with_a_stall(struct cluster *cluster, int64_t until_ns, struct error *error)
{
    bool is_stalled = until_ns >= 1500 * MILLISECOND && until_ns < 2500 * MILLISECOND;
    return simulator.run_until(cluster, is_stalled ? 2500 * MILLISECOND : until_ns, error);
}

static void close_machine(struct cluster *cluster)
{
    simulator.close(cluster);
}

static struct rehearsal *rehearse_with_a_stall(struct scratch *scratch, const char *scenario)
{
    struct rehearsal *trial = rehearsal_prepare(scratch, scenario, 1);
    simulator = *trial->cluster;
    trial->cluster->run_until = run_with_a_stall;
    trial->cluster->close = close_machine;
    rehearsal_carry_out(scratch, trial);
    return trial;
}

static void an_operation_that_was_too_late_to_start_counts_among_all(void **state)
{
    /* The second falls due in the stall, which outlasts the step. */
    struct rehearsal *trial = rehearse_with_a_stall(
        *state, PAIR "- sleep: 499ms\n- workload: {duration: 900ms, rate: 10}");
    assert_contains(of(trial)->observed.warnings.items[0], " 1 of 2 operations late");
    pass(trial);
}

static void an_open_loop_omits_nothing_that_a_stall_held_up(void **state)
{
    struct rehearsal *trial = rehearse_with_a_stall(
        *state, PAIR "- workload: {duration: 1s, rate: 100, arrivals: fixed, size: 10}");
    const struct histogram *writes = measurements_latency(of(trial), "write");
    assert_int_equal(writes->count, 100);
    assert_int_equal(histogram_quantile(writes, 0.5), 0);
    assert_in_range(histogram_quantile(writes, 0.75), 745 * MILLISECOND, 755 * MILLISECOND);
    assert_int_equal(writes->maximum, SECOND);
    assert_true(measurements_latency(of(trial), LATENCY_NAME_END_TO_END)->maximum > SECOND);
    assert_true(measurements_latency(of(trial), LATENCY_NAME_PROPAGATE)->maximum < SECOND / 10);
    assert_contains(of(trial)->observed.warnings.items[0], "50 of 100 operations late");
    pass(trial);
}

static void measurements_read_back_as_they_were(void **state)
{
    struct scratch *scratch = *state;
    struct rehearsal *trial = rehearse(scratch, BUSY, 1);
    struct measurements loaded;
    struct error error;
    assert_ok(measurements_save(of(trial), scratch->root, &error), &error);
    const char *text = scratch_read(scratch, "measurements.jsonl");
    assert_ok(measurements_load(&loaded, scratch->root, &scratch->arena, &error), &error);
    for (int permille = 1; permille <= 1000; permille++)
        assert_int_equal(
            histogram_quantile(&loaded.latencies.items[0].histogram_ns, permille / 1e3),
            histogram_quantile(&of(trial)->latencies.items[0].histogram_ns, permille / 1e3));
    assert_ok(measurements_save(&loaded, scratch->root, &error), &error);
    assert_string_equal(scratch_read(scratch, "measurements.jsonl"), text);
    pass(trial);

    static const char *const damages[][2] = {
        {"$d", "cut short"},
        {"1s/\"format\":1/\"format\":2/", "format 2 is not known"},
        {"2s/\\[\\[/[[-/", ":2:1: a bucket"},
        {"s/\"to\":\"b\"/\"to\":\"z\"/", "\"to\" is missing or has an unknown value"},
        {"s/\"step\":\"/&\\\\u001b/", "\"step\" must be printable"},
    };
    for (size_t i = 0; i < COUNT_OF(damages); i++) {
        scratch_write(scratch, "measurements.jsonl", text);
        shell(scratch, "sed -i '%s' measurements.jsonl", damages[i][0]);
        assert_false(measurements_load(&loaded, scratch->root, &scratch->arena, &error));
        assert_contains(error.message, damages[i][1]);
    }
}

static void workloads_that_make_no_sense_are_refused(void **state)
{
    static const char *const cases[][2] = {
        {"clients: 2, rate: 5", "takes no 'rate'"}, {"clients: 0", "from 1 to 10000"},
        {"think: 1s", "only with 'clients'"},       {"size: 1, mix: rename", "only write, append"},
        {"size: 1, mix: read", "needs 'keys'"},     {"arrivals: poison", "poisson"},
        {"size: {zipff: [1, 1]}", "zipf"},          {"size: {uniform: [2KiB, 1KiB]}", "from 2048"},
        {"keys: {zipf: 10}", "[MOST, EXPONENT]"},   {"keys: 0", "from 1"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scenario scenario;
        struct error error;
        const char *text =
            arena_printf(&scratch->arena, PAIR "- workload: {operations: 1, %s}", cases[i][0]);
        assert_false(scenario_parse(&scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena,
                                    &error));
        assert_contains(error.message, "s.yaml:4:");
        assert_contains(error.message, cases[i][1]);
    }
}

static void junit_is_xml_whatever_the_bytes(void **state)
{
    struct scratch *scratch = *state;
    char nasty[300] = "]]><a b='\"'>&amp;\xef\xbf\xbe\xed\xa0\x80";
    for (size_t byte = 1, at = strlen(nasty); byte < 256; byte++)
        nasty[at++] = (char)byte;
    struct judged_check checks[] = {
        {"passes", .verdict = VERDICT_PASS, .detail = nasty},
        {"fails", .verdict = VERDICT_FAIL, .detail = nasty},
        {"fails-as-it-must", .verdict = VERDICT_FAIL, .detail = nasty, .must_fail = true},
        {"should-fail", .verdict = VERDICT_PASS, .detail = nasty, .must_fail = true},
        {"undecided", .verdict = VERDICT_UNKNOWN, .detail = nasty},
        {"skipped", .verdict = VERDICT_SKIPPED, .detail = nasty}};
    struct result result = {nasty, "sim", .checks = {checks, COUNT_OF(checks)}};
    static const char *const expected[] = {"6 6 2 2 1 1 1 1", "7 7 1 1 1 1 4 4"};
    for (size_t i = 0; i < COUNT_OF(expected); i++, result.error = nasty) {
        struct buffer text = {.allocator = &scratch->arena.allocator};
        junit_format(&text, &result);
        scratch_write(scratch, "junit.xml", buffer_text(&text));
        assert_contains(shell(scratch, "xmllint --xpath 'concat(//@tests, \" \", count(//testcase),"
                                       "\" \", //@failures, \" \", count(//failure), \" \", "
                                       "//@errors, \" \", count(//error), \" \", //@skipped, \" \","
                                       "count(//skipped))' junit.xml")
                            .out,
                        expected[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(links_give_what_was_set),
        scratch_test(a_link_that_is_not_as_set_shows),
        scratch_test(late_links_give_a_warning),
        scratch_test(every_write_is_accounted_for),
        scratch_test(no_write_is_missing_unless_data_was_destroyed),
        scratch_test(latency_is_told_apart_by_size_and_pair),
        scratch_test(a_heal_is_timed_by_itself_and_not_by_later_steps),
        scratch_test(a_month_takes_a_bounded_number_of_samples),
        scratch_test(observing_changes_no_history),
        scratch_test(the_trace_and_the_saved_scenario_repeat_a_closed_loop),
        scratch_test(a_closed_loop_goes_at_the_pace_of_propagation),
        scratch_test(poisson_arrivals_have_exponential_gaps),
        scratch_test(an_open_loop_omits_nothing_that_a_stall_held_up),
        scratch_test(an_operation_that_was_too_late_to_start_counts_among_all),
        scratch_test(measurements_read_back_as_they_were),
        scratch_test(workloads_that_make_no_sense_are_refused),
        scratch_test(junit_is_xml_whatever_the_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
