/* The harness under a protocol that has no folder, on the tables of support/register_protocol.h. */
#include <string.h>

#include "harness/history/calls.h"
#include "harness/history/history_file.h"
#include "harness/history/message_json.h"
#include "harness/report/html/report.h"
#include "harness/report/result_json.h"
#include "harness/stress/swarm.h"
#include "proto/message.h"
#include "tests/support/register_core.h"
#include "tests/support/register_protocol.h"
#include "tests/support/rehearsal.h"

#define BUSES                                                                                      \
    "topology: {protocol: register, nodes: {a: , b: , s: {role: server}}, "                        \
    "buses: [[a, s], [b, s]], link: {latency: 5ms}}\n"
#define STAR "topology: {protocol: star, nodes: [a]}\n"
/* The first converge lets the nodes connect. */
#define ON_BUSES(steps) BUSES "steps: [converge, " steps "]\n"

static struct scenario parse(struct scratch *scratch, const char *text, const char *assignment)
{
    struct scenario scenario;
    struct error error;
    struct overrides overrides = {.assignments = &assignment, .assignment_count = !!assignment};
    assert_ok(scenario_parse(&scenario, "s.yaml", bytes_of_text(text), &overrides, &scratch->arena,
                             &error),
              &error);
    return scenario;
}

static const char *written(struct scratch *scratch, const struct scenario *scenario)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    scenario_write(&text, scenario);
    return buffer_text(&text);
}

static struct paired_calls calls_of(struct scratch *scratch, const struct rehearsal *trial)
{
    return history_pair_calls(trial->run.history, &scratch->arena);
}

static void topologies_are_completed_and_read_back(void **state)
{
    struct scenario star = parse(*state,
                                 "topology: {protocol: star, nodes: 2, links: [{from: c5, to: "
                                 "server, latency: 1ms}]}\n"
                                 "steps: [{parallel: [[{kill: c2}]]}, {cut: [c3, server]}, "
                                 "{write: {node: c1, path: c8, text: c9}}]",
                                 "nodes.n2.capacity=4");
    static const char *const names[] = {"n1", "n2", "server", "c5", "c2", "c3", "c1"};
    assert_int_equal(star.topology.node_count, COUNT_OF(names));
    for (size_t node = 0; node < COUNT_OF(names); node++) {
        assert_string_equal(star.topology.names[node], names[node]);
        assert_int_equal(topology_adjacent(&star.topology, node, 2), node != 2);
        assert_int_equal(star.topology.node_options[node][REGISTER_CAPACITY], node == 1 ? 4 : 1000);
    }
    struct scenario buses =
        parse(*state,
              ON_BUSES("{echo: {node: a, say: hi}}, {expect: {node: s, holds: 0}}, "
                       "{read: {node: b, path: f, offset: 1, size: 2, wait: false}}"),
              "nodes.s.capacity=4");
    assert_false(topology_adjacent(&buses.topology, 0, 1));
    assert_contains(written(*state, &buses), "capacity: 4");
    assert_contains(written(*state, &buses), "offset: 1, size: 2, wait: false");
    const struct scenario *both[] = {&star, &buses};
    for (size_t i = 0; i < COUNT_OF(both); i++) {
        struct scenario again = parse(*state, written(*state, both[i]), NULL);
        assert_string_equal(written(*state, &again), written(*state, both[i]));
    }
}

static void only_a_node_that_can_be_spared_is_dropped(void **state)
{
    struct scratch *scratch = *state;
    struct error error;
    struct scenario buses = parse(scratch, ON_BUSES("{echo: {node: b, say: hi}}"), NULL);
    struct scenario less = scenario_without_node(&buses, 0, &scratch->arena);
    assert_ok(scenario_validate(&less, &error), &error);
    assert_contains(written(scratch, &less), "[b, s]");
    assert_contains(written(scratch, &less), "echo: {node: b, say: hi}");
    assert_int_equal(less.topology.bus_count, 1);
    less = scenario_without_node(&buses, 2, &scratch->arena);
    assert_false(scenario_validate(&less, &error));

    struct scenario star = parse(scratch, STAR "steps: [workload: {operations: 1}]", NULL);
    for (size_t node = 0; node < 2; node++) {
        less = scenario_without_node(&star, node, &scratch->arena);
        assert_false(scenario_validate(&less, &error));
        assert_contains(error.message, node ? "complete this topology" : "no node of the topology");
    }
}

static void what_a_protocol_lacks_is_refused_with_its_place(void **state)
{
    static const char *const cases[][2] = {
        {BUSES "steps: [mkdir: {node: a, path: d}]",
         "2:9: the protocol register has no step 'mkdir'"},
        {BUSES "steps: [read: {node: s, path: f}]", "2:9: read: s takes no calls; name a node"},
        {BUSES "steps: [expect: {kept: x}]", "2:24: expect takes no 'kept' under the protocol"},
        {BUSES "steps: [expect: {node: s, path: f}]", "s takes no calls"},
        {BUSES "steps: [workload: {operations: 1, mix: [rename]}]", "has no operation 'rename'"},
        {BUSES "steps: [workload: {operations: 1, nodes: [a, s]}]", "s takes no calls"},
        {BUSES "steps: [echo: {node: a}]", "2:15: echo needs 'say'"},
        {BUSES "steps: [echo: {node: a, sey: x}]", "'say'"},
        {BUSES "steps: [ecko: {node: a}]", "'echo'"},
        {BUSES "steps: []\nchecks: [tree]", "3:10: unknown check 'tree'"},
        {STAR "steps: [write: {node: a, path: f, size: 1, offset: 1}]", "takes no 'offset'"},
        {STAR "steps: [workload: {operations: 1, mix: [patch]}]", "has no operation 'patch'"},
        {STAR "steps: [nemesis: {duration: 1s, faults: [restore]}]", "has no fault 'restore'"},
        {"topology: {nodes: 1}\nsteps: [read: {node: n1, path: f, wait: false}]", "no 'wait'"},
        {"topology: {nodes: 2, buses: [[n1, n2]]}\nsteps: []",
         "1:29: the protocol folder takes no"},
        {"topology: {protocol: star, nodes: 2, shape: ring}\nsteps: []", "takes no 'shape'"},
        {"topology: {protocol: star, nodes: 1024}\nsteps: []", "1:35: server must be added"},
        {"topology: {protocol: star, nodes: {a: {role: x}}}\nsteps: []", "1:46: role"},
        {"topology: {protocol: register, nodes: 2}\nsteps: []", "needs 'buses'"},
        {"topology: {protocol: register, nodes: 2, buses: [n1, n2]}\nsteps: []", "1:50: a bus is"},
        {"topology: {protocol: register, nodes: 2, buses: [[n1, n1]]}\nsteps: []", "bus twice"},
        {"topology: {protocol: register, nodes: 2, buses: []}\nsteps: []", "1:39: no server"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scenario scenario;
        struct error error;
        assert_false(scenario_parse(&scenario, "s.yaml", bytes_of_text(cases[i][0]), NULL,
                                    &scratch->arena, &error));
        assert_contains(error.message, cases[i][1]);
        assert_int_equal(error.kind, ERROR_INPUT);
    }
}

#define WRITE(path) "{write: {node: a, path: " path ", text: abc}}"
#define BEGIN(path) "{write: {node: a, path: " path ", text: abc, wait: false}}"

static void runs_end_as_their_calls_do(void **state)
{
    static const struct {
        const char *text;
        enum verdict verdict;
        const char *detail;
    } cases[] = {
        {ON_BUSES(WRITE("f") ", {append: {node: b, path: f, text: d}}, {write: {node: b, path: f, "
                             "offset: 1, text: X}}, {expect: {path: f, text: aXcd, size: 4}}, "
                             "{expect: {node: s, holds: 1}}, {delete: {node: a, path: f}}, "
                             "{delete: {node: a, path: f}}, {read: {node: a, path: f}}, "
                             "{expect: {node: b, path: f, absent: true}}"),
         VERDICT_PASS, ""},
        {ON_BUSES(WRITE("f") ", {expect: {node: b, path: f, text: abd}}"), VERDICT_FAIL,
         "but b has \"abc\""},
        {ON_BUSES(WRITE("f") ", {expect: {path: f, size: 2}}"), VERDICT_FAIL, "but a has"},
        {ON_BUSES(WRITE("f") ", {expect: {path: f, absent: true}}"), VERDICT_FAIL, "but a has"},
        {ON_BUSES("{expect: {path: f}}"), VERDICT_FAIL, "a has nothing there"},
        {ON_BUSES("{kill: s}, {expect: {path: f, absent: true}}"), VERDICT_FAIL, "no server"},
        {ON_BUSES("{kill: a}, {kill: b}, {expect: {path: f, absent: true}}"), VERDICT_FAIL,
         "no node that takes calls is running"},
        {ON_BUSES("{expect: {node: s, holds: 1}}"), VERDICT_FAIL, "but s has 0"},
        {ON_BUSES("{parallel: [[{sleep: 1s}, " WRITE("f") "], {expect: {path: f, within: 2s}}]}"),
         VERDICT_PASS, ""},
        {ON_BUSES("{kill: a}, " WRITE("f")), VERDICT_UNKNOWN, "failed: the node is down (if that"},
        {ON_BUSES("{pause: a}, " WRITE("f")), VERDICT_UNKNOWN, "failed: the node is paused"},
        {ON_BUSES("{kill: a}, {write: {node: a, path: f, size: 1, may_fail: true}}"), VERDICT_PASS,
         ""},
        {ON_BUSES(WRITE("refuse")), VERDICT_UNKNOWN, "failed: not that path"},
        {ON_BUSES(WRITE("halt")), VERDICT_UNKNOWN, "outcome unknown: the node halted"},
        {ON_BUSES("{parallel: [" WRITE("mute") ", {kill: a}]}"), VERDICT_UNKNOWN,
         "outcome unknown: the node"},
        {ON_BUSES("{parallel: [" WRITE("f") ", {pause: a}]}"), VERDICT_UNKNOWN, "stayed paused"},
        {ON_BUSES(WRITE("mute")), VERDICT_FAIL, "a ran, but never answered history line"},
        {ON_BUSES(BEGIN("mute")), VERDICT_FAIL, "no convergence within 1m: a has 1 open call"},
        {ON_BUSES(BEGIN("mute") ", {pause: a}, {sleep: 110s}, {resume: a}, {sleep: 110s}, "
                                "{kill: a}"),
         VERDICT_PASS, ""},
        {ON_BUSES(BEGIN("mute") ", {pause: a}, {sleep: 110s}, {resume: a}, {sleep: 121s}, "
                                "{kill: a}"),
         VERDICT_FAIL, "never answered"},
        {"topology: {protocol: star, nodes: [a], options: {timeout: 5m}}\n"
         "steps: [" BEGIN("mute") ", {sleep: 9m}, {kill: a}]",
         VERDICT_PASS, ""},
        {ON_BUSES(BEGIN("f") ", {pause: a}, {converge: 1s}"), VERDICT_PASS, ""},
        {ON_BUSES(WRITE("f") ", {wipe: s}"), VERDICT_FAIL, "f is gone"},
        {ON_BUSES("{read: {node: a, path: f}}") "checks: [all-done]", VERDICT_FAIL, "not done"},
        {ON_BUSES("{read: {node: a, path: f}}") "expect_fail: [all-done]", VERDICT_PASS, ""},
        {"topology: {protocol: star, nodes: {a: , server: {capacity: 1}}}\n"
         "steps: [converge, " WRITE("f") ", {converge: 1s}]",
         VERDICT_FAIL, "within 1s: the server is full"},
        {ON_BUSES("{link: {latency: 1s}}, " BEGIN("f") ", {converge: 500ms}"), VERDICT_FAIL,
         "s has yet to get 1 of the messages from a"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        rehearsal_conclude(rehearse(*state, cases[i].text, 1), cases[i].verdict, cases[i].detail);
}

static void calls_overlap_only_where_the_steps_do(void **state)
{
    struct rehearsal *trial = rehearse(
        *state,
        ON_BUSES(WRITE("f") ", {parallel: [" WRITE("g") ", {read: {node: b, path: f, offset: 1, "
                                                        "size: 1}}]}, " BEGIN("h") ", " BEGIN("i")),
        1);
    struct paired_calls calls = calls_of(*state, trial);
    const struct paired_call *call = calls.items;
    assert_int_equal(calls.count, 5);
    assert_true(call[0].answer_index < call[1].call_index);
    assert_int_equal(call[0].answer_ns, call[1].call_ns); /* the step woke at its answer */
    assert_in_range(call[0].answer_ns - call[0].call_ns, 10 * MILLISECOND, 12 * MILLISECOND);
    assert_true(call[2].call_index < call[1].answer_index);
    assert_string_equal((const char *)call[2].answer->data.data, "b");
    assert_true(call[4].call_index < call[3].answer_index);
    assert_int_equal(call[4].outcome, CONTROL__ANSWER__OUTCOME__DONE); /* the end waited for it */
    assert_int_equal(measurements_latency(&trial->run.result.measurements, "write")->count, 4);
    assert_int_equal(measurements_latency(&trial->run.result.measurements, "read")->count, 1);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static size_t most_open(const struct history *history)
{
    size_t open = 0, most = 0;
    ARRAY_EACH (event, &history->events) {
        open += event->kind == EVENT_CALL;
        open -= event->kind == EVENT_ANSWER;
        most = MAX(most, open);
    }
    return most;
}

static void only_a_closed_loop_waits_for_answers(void **state)
{
    struct rehearsal *open = rehearse(
        *state, ON_BUSES("{workload: {operations: 200, rate: 10000, arrivals: fixed}}"), 1);
    struct paired_calls calls = calls_of(*state, open);
    assert_int_equal(calls.count, 200);
    assert_int_equal(calls.items[199].call_ns - calls.items[0].call_ns, 19900 * MICROSECOND);
    assert_in_range(most_open(open->run.history), 100, 120);
    unsigned kinds = 0;
    ARRAY_EACH (pair, &calls)
        kinds |= 1U << (pair->call->at_offset ? 4 : pair->call->kind);
    assert_int_equal(kinds, 31);
    rehearsal_conclude(open, VERDICT_PASS, "");

    struct rehearsal *closed =
        rehearse(*state, ON_BUSES("{workload: {duration: 1s, clients: 3}}"), 1);
    assert_in_range(calls_of(*state, closed).count, 280, 300);
    assert_int_equal(most_open(closed->run.history), 3);
    rehearsal_conclude(closed, VERDICT_PASS, "");

    closed = rehearse(*state, ON_BUSES("{kill: a}, {workload: {duration: 1s, clients: 1}}"), 1);
    assert_int_equal(calls_of(*state, closed).count, 100);
    rehearsal_conclude(closed, VERDICT_PASS, "");
}

static const char *calls_as_text(struct scratch *scratch, const struct rehearsal *trial)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    struct paired_calls calls = calls_of(scratch, trial);
    ARRAY_EACH (pair, &calls) {
        buffer_printf(&text, "\n%jd %jd ", (intmax_t)pair->call_ns, (intmax_t)pair->answer_ns);
        call_show(&text, pair->call);
        answer_show(&text, pair->call, pair->answer);
    }
    return buffer_text(&text);
}

static void drawn_scenarios_pass_and_their_traces_replay(void **state)
{
    struct scratch *scratch = *state;
    size_t overlapping = 0, wipes = 0;
    for (uint64_t seed = 1; seed <= 60; seed++) {
        struct scenario plain =
            parse(scratch, seed % 3 ? BUSES "steps: []" : STAR "steps: []", NULL);
        struct scenario drawn = swarm_scenario(&plain, seed, true, &scratch->arena);
        struct rehearsal *first = rehearse(scratch, written(scratch, &drawn), seed);
        drawn.steps = first->trace;
        struct rehearsal *second = rehearse(scratch, written(scratch, &drawn), seed);
        assert_string_equal(calls_as_text(scratch, first), calls_as_text(scratch, second));
        overlapping += most_open(first->run.history) > 1;
        ARRAY_EACH (step, &first->trace) {
            wipes += step->kind == STEP_WIPE;
            assert_true(step->kind != STEP_WIPE ||
                        topology_takes_calls(&plain.topology, step->node));
            assert_int_not_equal(step->kind, STEP_RESTORE);
        }
        rehearsal_conclude(first, VERDICT_PASS, "");
        rehearsal_conclude(second, VERDICT_PASS, "");
    }
    assert_true(overlapping > 40 && wipes > 10);
    rehearsal_conclude(
        rehearse(scratch,
                 ON_BUSES(WRITE("f") ", {nemesis: {duration: 1s, faults: wipe, nodes: s}}"), 1),
        VERDICT_FAIL, "f is gone");
}

static void a_saved_run_is_judged_alike(void **state)
{
    struct scratch *scratch = *state;
    struct rehearsal *trial =
        rehearse(scratch,
                 ON_BUSES(WRITE("f") ", {write: {node: b, path: g, size: 40}}, {read: {node: a, "
                                     "path: g}}, {echo: {node: a, say: hi}}, gc, {wipe: s}"),
                 1);
    const char *saved = rehearsal_history(scratch, trial);
    assert_contains(saved, "\"event\":\"call\",\"node\":\"a\",\"id\":1,\"kind\":\"write\","
                           "\"path\":\"f\",\"data\":\"abc\"}");
    assert_contains(saved, "\"data\":{\"hex\":");
    assert_contains(saved, "\"base64\":\"aGk=");
    const char *before_loss = scratch_read(scratch, "states/2.jsonl");
    assert_contains(before_loss, "\"files\":[{\"path\":\"f\",\"size\":3},");
    assert_int_equal(test_count(before_loss, "\"facts\""), 3);

    struct history loaded;
    struct error error;
    struct result result;
    assert_ok(history_load(&loaded, scratch->root, &error), &error);
    assert_int_equal(loaded.setup.buses[1].members[0], 1);
    result_judge(&result, &trial->scenario, &loaded, false, &scratch->arena);
    assert_string_equal(result_first_failure(&result)->detail,
                        result_first_failure(&trial->run.result)->detail);
    assert_ok(history_save(&loaded, scratch->root, &error), &error);
    assert_string_equal(scratch_read(scratch, "history.jsonl"), saved);
    assert_string_equal(scratch_read(scratch, "states/2.jsonl"), before_loss);
    history_free(&loaded);

    static const char *const damaged[][2] = {
        {"{\"kind\":\"node\",\"node\":\"a\",\"state\":\"down\",\"facts\":{\"files\":[1]}}",
         "2.jsonl:2:1: \"files\" is not what"},
        {"{\"kind\":\"end\"}", "the \"facts\" of a are missing"}};
    for (size_t i = 0; i < COUNT_OF(damaged); i++) {
        scratch_write(scratch, "states/2.jsonl",
                      arena_printf(&scratch->arena, "{\"format\":1}\n%s\n", damaged[i][0]));
        assert_false(history_load(&loaded, scratch->root, &error));
        assert_contains(error.message, damaged[i][1]);
    }
    rehearsal_conclude(trial, VERDICT_FAIL, "f is gone");
}

static void messages_come_back_from_json_whole(void **state)
{
    struct scratch *scratch = *state;
    Control__Link link = CONTROL__LINK__INIT, *links[] = {&link, &link};
    link.peer = "a\\\n\xff";
    link.connected = true;
    Control__Status status = CONTROL__STATUS__INIT;
    status.knowledge = (uint64_t[]){0, UINT64_MAX};
    status.problems = (char *[]){"", "x"};
    status.links = links;
    status.n_knowledge = status.n_problems = status.n_links = 2;
    Control__Sync sync = CONTROL__SYNC__INIT;
    sync.limit = UINT32_MAX;
    sync.only = message_field(bytes_of("\0\1\2", 3));
    Control__Request zero = CONTROL__REQUEST__INIT;
    zero.command_case = CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS;
    const ProtobufCMessage *messages[] = {&status.base, &sync.base, &zero.base};
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        struct error error;
        struct jsonl jsonl = {.arena = &scratch->arena, .error = &error};
        struct buffer before = {.allocator = &scratch->arena.allocator}, after = before;
        json_t *object = json_object();
        message_pack(&before, jsonl_message(&jsonl, object, messages[i]->descriptor, messages[i]));
        jsonl.reading = true;
        message_pack(&after, jsonl_message(&jsonl, object, messages[i]->descriptor, NULL));
        json_decref(object);
        assert_false(jsonl.failed);
        assert_int_equal(bytes_compare(buffer_bytes(&before), buffer_bytes(&after)), 0);
    }
}

static void results_speak_of_calls_and_not_of_folders(void **state)
{
    struct scratch *scratch = *state;
    struct rehearsal *trial = rehearse(
        scratch, ON_BUSES(WRITE("f") ", {workload: {operations: 299}}, converge, {wipe: s}"), 1);
    struct buffer text = {.allocator = &scratch->arena.allocator}, page = text;
    json_t *document = result_to_json(&trial->run.result);
    json_int_t calls = 0, timeout_ms = 0, buses = 0;
    assert_int_equal(json_unpack(document, "{s{sIs{sI}} s{s{sI}} s{s{}s{}s{}}}", "register",
                                 "calls", &calls, "options", "timeout_ms", &timeout_ms, "nodes",
                                 "a", "buses", &buses, "latency_ms", "read", "write", "append"),
                     0);
    assert_true(calls == 300 && timeout_ms == 1000 && buses == 2);
    result_format_json(&text, document);
    json_decref(document);

    struct recorded_run run;
    struct error error;
    assert_ok(scenario_save(&trial->scenario, scratch_path(scratch, "scenario.yaml"), &error) &&
                  recorded_run_adopt(&run, scratch->root, &trial->run.result, trial->run.history,
                                     &scratch->arena, &error),
              &error);
    report_write(&page, (struct recorded_run[]){run, run}, 2);
    report_write(&page, &run, 1);
    static const char *const wanted[] = {"The register", "The story of <code>f</code>",
                                         "what was written is on the server", "read, p99"};
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        assert_contains(buffer_text(&page), wanted[i]);
    static const char *const unwanted[] = {"ropagat", "arriv", "folder", "ombstone", "transfers"};
    for (size_t i = 0; i < COUNT_OF(unwanted); i++)
        assert_int_equal(test_count(buffer_text(&page), unwanted[i]) +
                             test_count(buffer_text(&text), unwanted[i]),
                         0);
    rehearsal_conclude(trial, VERDICT_FAIL, "f is gone");
}

int main(void)
{
    register_protocols_add();
    const struct CMUnitTest tests[] = {
        scratch_test(topologies_are_completed_and_read_back),
        scratch_test(only_a_node_that_can_be_spared_is_dropped),
        scratch_test(what_a_protocol_lacks_is_refused_with_its_place),
        scratch_test(runs_end_as_their_calls_do),
        scratch_test(calls_overlap_only_where_the_steps_do),
        scratch_test(only_a_closed_loop_waits_for_answers),
        scratch_test(drawn_scenarios_pass_and_their_traces_replay),
        scratch_test(a_saved_run_is_judged_alike),
        scratch_test(messages_come_back_from_json_whole),
        scratch_test(results_speak_of_calls_and_not_of_folders),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
