/* The runner, on the simulated cluster. */
#include <string.h>

#include "harness/cluster/sim/sim.h"
#include "tests/support/rehearsal.h"

#define PAIR "topology: {nodes: [a, b], link: {latency: 10ms}}\nsteps:\n"
#define CHAOS                                                                                      \
    "topology: {nodes: [a, b, c], link: {latency: 1ms, jitter: 500us}}\nsteps:\n"                  \
    "- parallel: [workload: {duration: 2s, rate: 30}, nemesis: {duration: 2s, every: 50ms}]\n"

static const char *trace_text(struct scratch *scratch, const struct rehearsal *trial)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    ARRAY_EACH (step, &trial->trace) {
        step_format(&text, step, &trial->scenario.topology);
        buffer_append_text(&text, "; ");
    }
    return buffer_text(&text);
}

static void one_seed_gives_one_history(void **state)
{
    const char *histories[3];
    for (size_t i = 0; i < COUNT_OF(histories); i++) {
        struct rehearsal *trial = rehearse(*state, CHAOS, 1 + i / 2);
        histories[i] = rehearsal_history(*state, trial);
        rehearsal_conclude(trial, VERDICT_PASS, "");
    }
    assert_string_equal(histories[0], histories[1]);
    assert_string_not_equal(histories[0], histories[2]);
}

static void a_trace_replays_a_random_run_exactly(void **state)
{
    struct scratch *scratch = *state;
    for (uint64_t seed = 1; seed <= 5; seed++) {
        struct rehearsal *random = rehearse(scratch, CHAOS, seed);
        struct scenario plain = random->scenario;
        plain.steps = random->trace;
        struct buffer text = {.allocator = &scratch->arena.allocator};
        scenario_write(&text, &plain);
        assert_null(strstr(buffer_text(&text), "nemesis"));
        struct rehearsal *replay = rehearse(scratch, buffer_text(&text), seed);
        const char *expected = rehearsal_history(scratch, random);
        assert_string_equal(rehearsal_history(scratch, replay), expected);
        rehearsal_conclude(random, VERDICT_PASS, "");
        rehearsal_conclude(replay, VERDICT_PASS, "");
    }
}

static void parallel_steps_interleave_by_time(void **state)
{
    struct rehearsal *trial = rehearse(*state,
                                       PAIR "- parallel:\n  - [sleep: 15d, gc: a, sleep: 15d]\n  - "
                                            "repeat: {times: 2, steps: [sleep: 10d, gc: b]}\n",
                                       1);
    assert_string_equal(trace_text(*state, trial),
                        "sleep: 10d; gc: b; sleep: 5d; gc: a; sleep: 5d; gc: b; sleep: 10d; ");
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void a_nemesis_lifts_its_own_faults_and_no_others(void **state)
{
    for (uint64_t seed = 1; seed <= 10; seed++)
        rehearsal_conclude(rehearse(*state,
                                    "topology: {nodes: [a, b, c, d]}\nsteps:\n- stop: d\n"
                                    "- nemesis: {duration: 1s, every: 20ms}\n"
                                    "- write: {node: a, path: f, text: x}\n- converge\n"
                                    "- expect: {node: [b, c], path: f}\n"
                                    "- expect: {node: d, path: f, absent: true}\n",
                                    seed),
                           VERDICT_PASS, "");
}

static void each_kind_of_expectation_can_fail(void **state)
{
    static const char *const cases[][2] = {{"path: f, text: other", "but a has"},
                                           {"path: g", "a has nothing there"},
                                           {"path: f, absent: true", "but a has"},
                                           {"path: f, mode: 600", "a has mode 644"},
                                           {"path: f, size: 1", "a has 4 bytes"},
                                           {"path: f, directory: true", "a has no directory"},
                                           {"path: l, target: g", "a has a link to f"},
                                           {"kept: other", "in no folder"},
                                           {"node: b, gone: text", "b has that content still"},
                                           {"files: 1", "2 in its folder: f, l"},
                                           {"conflicts: 1", "0 in its conflicts"},
                                           {"tombstones: 1", "a has 0 tombstones"},
                                           {"halted: true", "a has not halted"},
                                           {"problem: f, within: 1h", "a has no problem"}};
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *text =
            arena_printf(&scratch->arena,
                         PAIR "- write: {node: a, path: f, text: text}\n- symlink: {node: a, path: "
                              "l, target: f}\n- converge\n- expect: {%s}\n",
                         cases[i][0]);
        rehearsal_conclude(rehearse(scratch, text, 1), VERDICT_FAIL, cases[i][1]);
    }
}

static void an_expectation_waits_only_if_told_to(void **state)
{
#define WRITE "- converge\n- write: {node: a, path: f, text: x}\n"
    rehearsal_conclude(rehearse(*state, PAIR WRITE "- expect: {path: f}", 1), VERDICT_FAIL,
                       "b has nothing");
    rehearsal_conclude(rehearse(*state, PAIR WRITE "- expect: {path: f, within: 1s}", 1),
                       VERDICT_PASS, "");
}

static void a_flaw_that_is_expected_must_show(void **state)
{
    rehearsal_conclude(rehearse(*state, PAIR "- expect: {path: f}\nexpect_fail: [expectations]", 1),
                       VERDICT_PASS, "");
    rehearsal_conclude(rehearse(*state, PAIR "- converge\nexpect_fail: [converged]", 1),
                       VERDICT_FAIL, "");
}

static void a_late_converge_names_what_differs(void **state)
{
    struct rehearsal *trial =
        rehearse(*state,
                 PAIR "- link: {latency: 500ms}\n- write: {node: a, path: late, "
                      "text: x}\n- converge: 100ms\n- kill: a\n",
                 1);
    assert_null(strstr(trace_text(*state, trial), "kill"));
    rehearsal_conclude(trial, VERDICT_FAIL, "no convergence within 100ms: late: a has a file");
}

static void a_cut_in_one_direction_parts_a_pair(void **state)
{
    rehearsal_conclude(rehearse(*state,
                                PAIR
                                "- cut: {from: a, to: b}\n- write: {node: a, path: f, text: x}\n- "
                                "converge: 1s\n- expect: {node: b, files: 0}\n",
                                1),
                       VERDICT_PASS, "");
}

static void steps_forgive_a_state_whose_meaning_is_plain(void **state)
{
    rehearsal_conclude(
        rehearse(
            *state,
            PAIR
            "- [start: a, resume: a, mount: a, snapshot: a, pause: a, pause: a, stop: a, kill: a]\n"
            "- [pause: a, gc: a, clock: {node: a, offset: 1h}, start: a, restore: a, wipe: b]\n"
            "- delete: {node: a, path: absent}\n"
            "- write: {node: b, path: f, text: x}\n"
            "- [start: a, start: b, converge, expect: {path: f}]\n",
            1),
        VERDICT_PASS, "");
}

static void a_step_that_cannot_be_done_breaks_the_run_off(void **state)
{
    rehearsal_conclude(rehearse(*state, PAIR "- rename: {node: a, from: x, to: y}", 1),
                       VERDICT_UNKNOWN,
                       "s.yaml:3:3: rename: {node: a, from: x, to: y}: No such file");
    rehearsal_conclude(
        rehearse(*state, PAIR "- rename: {node: a, from: x, to: y, may_fail: true}", 1),
        VERDICT_PASS, "");
    rehearsal_conclude(rehearse(*state, PAIR "- kill: a\n- sync: {from: a, to: b}", 1),
                       VERDICT_UNKNOWN, "cannot sync from a to b");
}

static bool refuse_shape(struct cluster *self, size_t from, size_t to,
                         const struct link_shape *shape, struct error *error)
{
    return error_set(error, "the injector is gone");
}

static void a_fault_that_was_not_injected_never_passes(void **state)
{
    static const char *const texts[] = {PAIR "- partition: [[a]]",
                                        PAIR "- nemesis: {duration: 1s, faults: cut}"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct rehearsal *trial = rehearsal_prepare(*state, texts[i], 1);
        trial->cluster->shape_link = refuse_shape;
        rehearsal_conclude(rehearsal_carry_out(*state, trial), VERDICT_UNKNOWN,
                           "the injector is gone");
    }
}

static bool crash_instead(struct cluster *self, size_t one, size_t other, struct error *error)
{
    self->observer.exited(self->observer.context, one, self->now_ns(self), "signal 11");
    return self->act(self, one, ACTION_KILL, error);
}

static void a_node_that_exits_unasked_fails_the_run(void **state)
{
    struct rehearsal *trial = rehearsal_prepare(*state, PAIR "- reset\n- converge", 1);
    trial->cluster->reset_link = crash_instead;
    rehearsal_conclude(rehearsal_carry_out(*state, trial), VERDICT_FAIL,
                       "a exited unasked: signal 11");
}

static void propagation_is_counted_once_for_each_write_and_node(void **state)
{
    struct rehearsal *trial = rehearse(
        *state,
        "topology: {nodes: [a, b, c], shape: line, link: {latency: 100ms}}\nsteps:\n- sleep: 2s\n"
        "- write: {node: a, path: f, text: x}\n- converge\n- wipe: c\n",
        1);
    const struct histogram *latency =
        measurements_latency(&trial->run.result.measurements, LATENCY_NAME_PROPAGATE);
    assert_int_equal(latency->count, 2);
    assert_in_range(latency->minimum, 100 * MILLISECOND, 150 * MILLISECOND);
    assert_in_range(latency->maximum, 200 * MILLISECOND, 250 * MILLISECOND);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(one_seed_gives_one_history),
        scratch_test(a_trace_replays_a_random_run_exactly),
        scratch_test(parallel_steps_interleave_by_time),
        scratch_test(a_nemesis_lifts_its_own_faults_and_no_others),
        scratch_test(each_kind_of_expectation_can_fail),
        scratch_test(an_expectation_waits_only_if_told_to),
        scratch_test(a_flaw_that_is_expected_must_show),
        scratch_test(a_late_converge_names_what_differs),
        scratch_test(a_cut_in_one_direction_parts_a_pair),
        scratch_test(steps_forgive_a_state_whose_meaning_is_plain),
        scratch_test(a_step_that_cannot_be_done_breaks_the_run_off),
        scratch_test(a_fault_that_was_not_injected_never_passes),
        scratch_test(a_node_that_exits_unasked_fails_the_run),
        scratch_test(propagation_is_counted_once_for_each_write_and_node),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
