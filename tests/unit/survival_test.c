/* The real cores, in the simulator, against the durability model and the expected minimum. */
#include <math.h>
#include <string.h>

#include "harness/chunk/survival/prediction.h"
#include "harness/history/calls.h"
#include "proto/message.h"
#include "tests/support/chunk_rig.h"
#include "tests/support/rehearsal.h"

#define AS_THE_MODEL                                                                               \
    "chunk_size: 16, placement: random, clients: 1, repair_after: 0s, reads: fastest, "            \
    "location_ttl: 0s, timeout: 1s, service: normal, service_time: 100ms, "                        \
    "service_deviation: 25ms, service_queue: none"
#define COPIES "copies: 2, copy_wait: 3s"
#define PARITY                                                                                     \
    "copies: 1, groups: 1, group_size: 2, parity: 1, ungrouped: unprotected, copy_wait: 365d, "    \
    "group_wait: 3s, rebuild_wait: 2s"
/* In standard deviations. Any change to a core redraws the runs, so chance must not reach this. */
#define PARTED 4.0

enum {
    CHUNKS = 100,
    SEEDS = 8,
};

static const char *scenario_of(struct scratch *scratch, const char *options, const char *steps)
{
    return arena_printf(&scratch->arena,
                        "topology: {protocol: chunk, nodes: 6, options: {%s}}\n"
                        "steps:\n"
                        "- write: {node: c1, path: data, size: %d}\n"
                        "- converge\n%s",
                        options, CHUNKS * 16, steps);
}

static struct rehearsal *rehearse_tersely(struct scratch *scratch, const char *text, uint64_t seed)
{
    struct rehearsal *trial = rehearsal_prepare(scratch, text, seed);
    trial->is_terse = true;
    return rehearsal_carry_out(scratch, trial);
}

/* The differences of several runs from the model, and their variance. */
struct gap {
    double sum, variance;
};

static void gap_add(struct gap *gap, double measured, const struct survival_band *band)
{
    gap->sum += measured - band->mean;
    gap->variance += pow((band->high - band->low) / (2 * 1.96), 2);
}

static double gap_deviations(const struct gap *gap)
{
    return fabs(gap->sum) / sqrt(gap->variance);
}

/* The survival that the model would replay, had it been told of another wait. */
static void add_misinformed(struct gap *gap, const struct history *history, enum chunk_option wait,
                            double factor, struct arena *arena)
{
    int64_t options[CHUNK_OPTION_COUNT];
    memcpy(options, history->setup.options, sizeof options);
    options[wait] = (int64_t)((double)options[wait] * factor);
    options[CHUNK_SERVICE_TIME] = 0; /* which spares the reads */
    struct history altered = *history;
    altered.setup.options = options;
    const struct survival_row *row = &prediction_of(&altered, arena)->rows[SURVIVAL_END_ALIVE];
    gap_add(gap, *row->measured, row->replay);
}

static void compare(struct scratch *scratch, const char *options, enum chunk_option wait)
{
    const char *text =
        scenario_of(scratch, options, "- attrition: {node: c1, duration: 30s, mttf: 15s, rate: 3}");
    struct gap alive = {0}, unconditional = {0}, faster = {0}, slower = {0}, failures = {0};
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct rehearsal *trial = rehearse_tersely(scratch, text, seed);
        const struct prediction *prediction = prediction_of(trial->run.history, &scratch->arena);
        const struct survival_row *row = &prediction->rows[SURVIVAL_END_ALIVE];
        assert_int_equal(prediction->departures.count, 0);
        gap_add(&alive, *row->measured, row->replay);
        gap_add(&unconditional, *row->measured, row->model);
        failures.sum += (double)prediction->seen->failures.count - 12;
        failures.variance += 12;
        add_misinformed(&faster, trial->run.history, wait, 0.5, &scratch->arena);
        add_misinformed(&slower, trial->run.history, wait, 2, &scratch->arena);
        rehearsal_conclude(trial, VERDICT_PASS, "");
    }
    print_message("deviations: %.1f from the replay, %.1f and %.1f from wrong ones\n",
                  gap_deviations(&alive), gap_deviations(&faster), gap_deviations(&slower));
    assert_true(gap_deviations(&alive) < PARTED);
    assert_true(gap_deviations(&unconditional) < PARTED);
    assert_true(gap_deviations(&failures) < PARTED);
    assert_true(gap_deviations(&faster) > PARTED);
    assert_true(gap_deviations(&slower) > PARTED);
}

static void copies_survive_as_the_model_says_and_not_as_a_wrong_rate_does(void **state)
{
    compare(*state, COPIES ", " AS_THE_MODEL, CHUNK_COPY_WAIT);
}

static void groups_survive_as_the_model_says_and_not_as_a_wrong_rate_does(void **state)
{
    compare(*state, PARITY ", " AS_THE_MODEL, CHUNK_REBUILD_WAIT);
}

static void the_chunks_counted_alive_are_those_that_can_be_read(void **state)
{
    struct scratch *scratch = *state;
    struct buffer steps = {.allocator = &scratch->arena.allocator};
    buffer_append_text(&steps, "- attrition: {node: c1, duration: 20s, mttf: 10s, rate: 0}\n");
    for (int i = 0; i < CHUNKS; i++)
        buffer_printf(&steps, "- read: {node: c1, path: data, offset: %d, size: 16, wait: false}\n",
                      16 * i);
    struct rehearsal *trial = rehearse_tersely(
        scratch, scenario_of(scratch, PARITY ", " AS_THE_MODEL, buffer_text(&steps)), 1);
    struct paired_calls calls = history_pair_calls(trial->run.history, &scratch->arena);
    size_t readable = 0;
    ARRAY_EACH (call, &calls)
        readable += call->call->kind == CONTROL__CALL__KIND__READ &&
                    call->outcome == CONTROL__ANSWER__OUTCOME__DONE;
    const struct observation *seen = observation_of(trial->run.history, &scratch->arena);
    assert_in_range(readable, 1, CHUNKS - 1);
    assert_int_equal(seen->alive_chunks[0], CHUNKS);
    assert_int_equal(seen->blocks[0], CHUNKS * 3 / 2);
    assert_int_equal(seen->alive_chunks[ATTRITION_SAMPLES - 1], readable);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void converge_ends_every_wait(void **state)
{
    const char *text =
        scenario_of(*state,
                    "chunk_size: 16, copies: 2, groups: 1, group_size: 2, parity: 1, "
                    "copy_wait: 365d, group_wait: 365d, rebuild_wait: 365d",
                    "- wipe: n1\n- start: n1\n- converge: {within: 5s}");
    rehearsal_conclude(rehearse_tersely(*state, text, 1), VERDICT_PASS, "");
}

/* Each group takes two from the pool, which so shrinks at twice the rate of one chunk's clock. */
static void each_ungrouped_chunk_forms_groups_at_its_own_rate(void **state)
{
    struct rig *rig = rig_new(*state, 3,
                              "chunk_size=1 copies=1 groups=1 group_size=2 parity=1 group_after=0s "
                              "group_wait=20s");
    rig_begin(rig, (Control__Call){.kind = CONTROL__CALL__KIND__WRITE,
                                   .path = message_field(bytes_of_text("data")),
                                   .size = 400,
                                   .seed = 1});
    assert_int_equal(rig_await(rig)->outcome, CONTROL__ANSWER__OUTCOME__DONE);
    rig_run(rig, 10 * SECOND);
    assert_float_equal(rig_count(rig, "groups"), 200 * (1 - exp(-1)), PARTED * 6.8);
    rig_free(rig);
}

static void bad_settings_are_refused_and_departures_named(void **state)
{
    static const char *const cases[][3] = {
        {"copies: 2", "{node: c1, duration: 1s, mttf: 1s}", "s.yaml:5:3: the model needs a rate"},
        {"copies: 1, groups: 1, group_wait: 1s", "{node: c1, duration: 1s, mttf: 1s}",
         "set the option rebuild_wait"},
        {COPIES, "{node: c1, duration: 1s}", "attrition needs 'mttf'"},
        {COPIES, "{node: c1, duration: 1s, mttf: 0s}", "s.yaml:5:45: the mttf must be"},
        {COPIES, "{node: c1, duration: 0s, mttf: 1s}", "the duration must be"},
        {COPIES, "{node: c1, duration: 1d, mttf: 1s}", "about 518400 failures"},
        {COPIES, "{node: c1, duration: 1s, mttf: 1s, rate: 1e9}", "lower the rate"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *text = scenario_of(
            scratch, cases[i][0], arena_printf(&scratch->arena, "- attrition: %s", cases[i][1]));
        struct scenario scenario;
        struct error error;
        assert_false(scenario_parse(&scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena,
                                    &error));
        assert_contains(error.message, cases[i][2]);
    }
    rehearsal_conclude(rehearse(scratch,
                                "topology: {protocol: chunk, nodes: 1, options: {copies: 1}}\n"
                                "steps: [attrition: {node: c1, duration: 1s, mttf: 1s}]",
                                1),
                       VERDICT_UNKNOWN, "the cluster holds no chunk");

    struct rehearsal *trial = rehearse(
        scratch, scenario_of(scratch, COPIES, "- attrition: {node: c1, duration: 1s, mttf: 9s}"),
        1);
    assert_contains(trial->run.result.measurements.observed.warnings.items[0], "repair_after");
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

enum {
    READS = 3000
};

static double mean_read_ms(struct scratch *scratch, const char *options, const char *faults)
{
    const char *text = arena_printf(
        &scratch->arena,
        "topology: {protocol: chunk, nodes: 3, options: {service: normal, service_time: 100ms,\n"
        "                                                service_queue: none, %s}}\n"
        "steps: [write: {node: c1, path: keys/1, size: 16}, converge, %s\n"
        "  workload: {operations: %d, rate: 200, mix: {read: 1}, keys: 1, size: 16, offsets: 0}]",
        options, faults, READS);
    struct rehearsal *trial = rehearse(scratch, text, 1);
    const struct histogram *reads = measurements_latency(&trial->run.result.measurements, "read");
    assert_int_equal(reads->count, READS);
    double mean_ms = reads->sum / READS / MILLISECOND;
    rehearsal_conclude(trial, VERDICT_PASS, "");
    return mean_ms;
}

static void the_fastest_read_follows_the_expected_minimum(void **state)
{
    static const struct {
        const char *options, *faults;
        double expected_ms;
    } cases[] = {
        {"service_deviation: 25ms, reads: fastest, copies: 1", "", 100},
        {"service_deviation: 25ms, reads: fastest, copies: 2", "", 85.9},
        {"service_deviation: 25ms, reads: fastest, copies: 3", "", 78.8},
        {"service_deviation: 25ms, reads: fastest, copies: 3", "kill: n1,", 85.9},
        {"service_deviation: 25ms, reads: nearest, copies: 3", "", 100},
    };
    double constant_ms = mean_read_ms(*state, "reads: fastest", "") - 100;
    assert_true(constant_ms >= 0 && constant_ms < 5);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_float_equal(mean_read_ms(*state, cases[i].options, cases[i].faults),
                           cases[i].expected_ms + constant_ms, PARTED * 25 / sqrt(READS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(copies_survive_as_the_model_says_and_not_as_a_wrong_rate_does),
        scratch_test(groups_survive_as_the_model_says_and_not_as_a_wrong_rate_does),
        scratch_test(the_chunks_counted_alive_are_those_that_can_be_read),
        scratch_test(converge_ends_every_wait),
        scratch_test(each_ungrouped_chunk_forms_groups_at_its_own_rate),
        scratch_test(bad_settings_are_refused_and_departures_named),
        scratch_test(the_fastest_read_follows_the_expected_minimum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
