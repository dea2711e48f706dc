#include "harness/scenario/scenario.h"
#include "node/folder/folder.h"
#include "tests/support/scratch.h"
#include "tests/support/shipped.h"

#define THREE "topology: {nodes: [a, b, c], shape: line}\nsteps:\n"

static struct scenario parse(struct scratch *scratch, const char *text,
                             const struct overrides *overrides)
{
    struct scenario scenario;
    struct error error;
    assert_ok(scenario_parse(&scenario, scratch_path(scratch, "s.yaml"), bytes_of_text(text),
                             overrides, &scratch->arena, &error),
              &error);
    return scenario;
}

static const char *written(struct scratch *scratch, const struct scenario *scenario)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    scenario_write(&text, scenario);
    return buffer_text(&text);
}

static void assert_refused(struct scratch *scratch, const char *text,
                           const struct overrides *overrides, const char *message)
{
    struct scenario scenario;
    struct error error = {0};
    assert_false(scenario_parse(&scenario, "s.yaml", bytes_of_text(text), overrides,
                                &scratch->arena, &error));
    assert_contains(error.message, message);
    assert_int_equal(error.kind, ERROR_INPUT);
}

static void a_wrong_step_is_refused_at_its_place(void **state)
{
    static const char *const cases[][2] = {
        {"wirte: {}", "s.yaml:3:3: unknown step 'wirte'; did you mean 'write'?"},
        {"kill a", "3:3: a step's name needs a colon and a space"},
        {"kill: d", "3:9: unknown node 'd'; expected one of: a, b, c"},
        {"kill", "3:3: kill needs 'node'"},
        {"kill: a\n  start: a", "4:3: a step has one name"},
        {"write: {node: a, pth: f}", "3:20: write: unknown key 'pth'; did you mean 'path'?"},
        {"write: {node: a, path: f}", "3:3: write needs either 'text' or 'size'"},
        {"write: {node: a, path: f, text: one, two}", "text with a comma needs quotes"},
        {"write: {node: a, path: f, text: }", "a value is missing"},
        {"write: {node: a, path: f, size: 4K}", "3:35: '4K' is not a valid size"},
        {"mkdir: {node: a, path: x/../../y}", "3:26: a path cannot have '..'"},
        {"mkdir: {node: a, path: /etc}", "has no '/' in front"},
        {"mkdir: {node: a, path: ./.replibed-x/y}", "the node's own"},
        {"mkdir: {node: a, path: \"a\\0b\"}", "NUL"},
        {"delete: {node: a, path: .}", "must name something"},
        {"move-out: {node: a, path: f, name: ../db}", "cannot have '..'"},
        {"rename: {node: a, from: d, to: d/e}", "into itself"},
        {"chmod: {node: a, path: f, mode: 4755}", "from 000 to 777"},
        {"import: {node: a, from: /no/such/place}", "No such file"},
        {"partition: [a, b]", "a list of groups"},
        {"partition: [[a, b], [b]]", "b is in two groups"},
        {"cut: {from: a, to: c}", "no edge between"},
        {"link: {between: [a, b]}", "link needs 'latency'"},
        {"restore: a", "3:3: restore: no snapshot of a comes first"},
        {"sync: {from: a, to: c}", "no edge leads from a to c"},
        {"sync: {from: a, to: b, only: f}", "sync: manual"},
        {"sleep: 5", "needs a unit"},
        {"converge: {within: 0s}", "'within' must be above 0"},
        {"workload: {rate: 5}", "needs 'operations' or 'duration'"},
        {"workload: {operations: 5, mix: {write: 0}}", "more than 0"},
        {"nemesis: {duration: 1s, faults: [kil]}", "did you mean 'kill'?"},
        {"disk: {node: a}", "needs a 'state' or a 'trap'"},
        {"disk: {node: a, state: ful}", "did you mean 'full'?"},
        {"disk: {node: a, state: full, delay: 1s}", "only with state: slow"},
        {"disk: {node: a, state: full, at: 3}", "only with a 'trap'"},
        {"disk: {node: a, trap: kill, at: 0}", "needs 'at'"},
        {"expect: {node: a}", "needs something to expect"},
        {"expect: {text: x}", "needs 'path'"},
        {"expect: {path: f, absent: flase}", "did you mean 'false'?"},
        {"parallel: [heal, [converge, restore: b]]", "3:31: restore: no snapshot of b"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(scratch, arena_printf(&scratch->arena, THREE "- %s\n", cases[i][0]), NULL,
                       cases[i][1]);
}

static void a_wrong_topology_is_refused_at_its_place(void **state)
{
    static const char *const cases[][2] = {
        {"{nodes: 2, protocol: foldr}", "2:32: unknown protocol 'foldr'; did you mean 'folder'?"},
        {"{nodes: [a, ../b]}", "2:23: a node's name starts with"},
        {"{nodes: [a, A]}", "already a node named a"},
        {"{nodes: 100000}", "from 1 to 1024 nodes"},
        {"{nodes: 2, shape: ring, edges: []}", "not both"},
        {"{nodes: 2, edges: [[n1, n1]]}", "two different nodes"},
        {"{nodes: 2, link: {latency: {normal: 5ms}}}", "[MEAN, DEVIATION]"},
        {"{nodes: 2, options: {gc: timeout}}", "did you mean 'timeout-only'?"},
        {"{nodes: 2, options: {tombstone_ttl: 0s}}", "must be at least 1ms"},
        {"absent.yaml", "s.yaml:2:11: absent.yaml: No such file"},
        {"{nodes: 2}\nexpect_fail: [convergd]", "did you mean 'converged'?"},
        {"{nodes: 2}\nformat: 2", "reads format 1 only"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(scratch,
                       arena_printf(&scratch->arena, "steps: []\ntopology: %s\n", cases[i][0]),
                       NULL, cases[i][1]);
}

static void shapes_have_their_edges(void **state)
{
    static const char *const cases[][2] = {
        {"shape: mesh", "0111101111011110"}, {"shape: ring", "0101101001011010"},
        {"shape: line", "0100101001010010"}, {"shape: star", "0111100010001000"},
        {"shape: tree", "0110100110000100"}, {"edges: [[n1, n2], [n4, n1]]", "0100000000001000"}};
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *text =
            arena_printf(&scratch->arena, "{steps: [], topology: {nodes: 4, %s}}", cases[i][0]);
        struct scenario first = parse(scratch, text, NULL);
        struct scenario second = parse(scratch, written(scratch, &first), NULL);
        for (size_t edge = 0; edge < 16; edge++)
            assert_int_equal(second.topology.edges[edge], cases[i][1][edge] - '0');
    }
}

static void later_link_settings_change_only_what_they_name(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "t.yaml",
                  "nodes: [a, b, c]\nlink: {latency: 20ms, bandwidth: 1Mbit}\nlinks:\n"
                  "- {between: [a, c], latency: 80ms}\n"
                  "- {from: b, to: a, latency: {normal: [100ms, 25ms]}, loss: 2%}\n");
    struct scenario first = parse(scratch, "{topology: t.yaml, steps: []}", NULL);
    const struct link_shape *links = parse(scratch, written(scratch, &first), NULL).topology.links;
    assert_int_equal(links[0 * 3 + 1].latency_ns, 20 * MILLISECOND);
    assert_int_equal(links[2 * 3 + 0].latency_ns, 80 * MILLISECOND);
    assert_int_equal(links[2 * 3 + 0].bits_per_second, 1000000);
    assert_int_equal(links[1 * 3 + 0].deviation_ns, 25 * MILLISECOND);
    assert_true(links[1 * 3 + 0].loss == 0.02 && links[0 * 3 + 1].loss == 0);
}

static void overrides_are_validated_like_the_file(void **state)
{
    const char *text = "{steps: [], topology: {nodes: 2, edges: []}}";
    const char *good[] = {"options.gc=timeout-only", "nodes=[x, y, z]", "shape=line", "nodes.2=w"};
    struct topology topology = parse(*state, text, &(struct overrides){"folder", good, 4}).topology;
    assert_int_equal(topology_option(&topology, "gc"), GC_TIMEOUT_ONLY);
    assert_string_equal(topology.names[2], "w");
    assert_true(topology_has_edge(&topology, 1, 2));

    const char *bad[] = {"options.cg=safe", "shape"};
    assert_refused(*state, text, &(struct overrides){NULL, bad, 1},
                   "--set options.cg=safe: options: unknown key 'cg'; did you mean 'gc'?");
    assert_refused(*state, text, &(struct overrides){NULL, bad + 1, 1}, "write PATH=VALUE");
    assert_refused(*state, text, &(struct overrides){.protocol = "x"},
                   "--protocol: unknown protocol");
}

static void each_step_is_written_back_as_it_was_read(void **state)
{
    static const char *const lines[] = {
        "write: {node: a, path: d/f, text: \"two\\nlines\", offset: 0}",
        "write: {node: a, path: !!binary 6Q==, size: 4KiB, seed: 7, may_fail: true}",
        "append: {node: a, path: f, text: \"\"}",
        "read: {node: a, path: f}",
        "mkdir: {node: a, path: d}",
        "delete: {node: a, path: d}",
        "rename: {node: a, from: f, to: g}",
        "chmod: {node: a, path: f, mode: 000}",
        "symlink: {node: a, path: l, target: \"../x\"}",
        "import: {node: a, from: /usr}",
        "move-out: {node: a, path: f, name: x}",
        "move-in: {node: a, path: f, name: x}",
        "partition: [[a], [b, c]]",
        "cut: {from: a, to: b}",
        "link: {between: [a, b], latency: {exponential: 5ms}, jitter: 0s}",
        "link: {bandwidth: unlimited, loss: 0.1}",
        "reset: {between: [a, b]}",
        "heal",
        "kill: a",
        "stop: a",
        "start: a",
        "pause: a",
        "resume: a",
        "wipe: a",
        "wipe: {node: b, only: db}",
        "snapshot: a",
        "restore: a",
        "unmount: a",
        "mount: a",
        "clock: {node: a, offset: -90s}",
        "power-cut: a",
        "corrupt: {node: a, path: f, may_fail: true}",
        "corrupt: {node: a, database: truncate}",
        "disk: {node: a, state: ok}",
        "disk: {node: a, state: slow, delay: 20ms}",
        "disk: {node: a, trap: power-cut, at: 7, recover: 1s, may_fail: true}",
        "nemesis: {duration: 1s, faults: [kill, power-cut], disks: true}",
        "workload: {operations: 5, duration: 1s, nodes: [a, c]}",
        "workload: {operations: 5, mix: {write: 2, swap: 0.5}, rate: 10}",
        "nemesis: {duration: 1m, faults: [cut, gc], every: 1s, nodes: b}",
        "parallel: [{sleep: 0s}, {nemesis: {duration: 1s, faults: random}}]",
        "repeat: {times: 0, steps: [gc, {gc: c}]}",
        "sleep: 30d",
        "hold",
        "deliver: {from: a, to: b}",
        "converge: {within: 10s}",
        "sync: {from: a, to: b, only: f, records: 2}",
        "gc: [a, b]",
        "expect: {node: a, path: f, absent: false, mode: 644, size: 0, conflicts: 0, within: 5s}"};
    struct scratch *scratch = *state;
    struct topology topology =
        parse(scratch, "{steps: [], topology: {nodes: [a, b, c], options: {sync: manual}}}", NULL)
            .topology;
    bool seen[STEP_KIND_COUNT] = {0};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        struct arena passing;
        arena_init(&passing, NULL);
        struct step step;
        struct error error;
        assert_ok(step_parse_text(&step, "step", lines[i],
                                  &(struct step_context){&topology, ".", &passing}, &error),
                  &error);
        step = step_copy(&step, &scratch->arena);
        arena_clear(&passing);
        struct buffer text = {.allocator = &scratch->arena.allocator};
        step_format(&text, &step, &topology);
        assert_string_equal(buffer_text(&text), lines[i]);
        seen[step.kind] = true;
    }
    for (size_t kind = 0; kind <= STEP_EXPECT; kind++)
        assert_true(seen[kind]);
}

static void shipped_scenarios_survive_a_round_trip(void **state)
{
    struct scratch *scratch = *state;
    glob_t paths = shipped_scenarios();
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        struct scenario first;
        struct error error;
        assert_ok(scenario_load(&first, paths.gl_pathv[i], NULL, &scratch->arena, &error), &error);
        struct scenario second = parse(scratch, written(scratch, &first), NULL);
        assert_int_equal(second.steps.count, first.steps.count);
        assert_string_equal(written(scratch, &second), written(scratch, &first));
    }
    globfree(&paths);
}

static void a_node_can_be_edited_out(void **state)
{
    struct scratch *scratch = *state;
    struct scenario whole = parse(scratch,
                                  THREE "- kill: a\n- partition: [[a], [b], [c]]\n- cut: [a, b]\n- "
                                        "repeat: {times: 2, steps: [gc: a, kill: c]}\n",
                                  NULL);
    const char *before = written(scratch, &whole);
    struct scenario part = scenario_without_node(&whole, 0, &scratch->arena);
    struct scenario wanted = parse(scratch,
                                   "topology: {nodes: [b, c]}\nsteps:\n- partition: [[b], [c]]\n- "
                                   "repeat: {times: 2, steps: [kill: c]}\n",
                                   NULL);
    assert_string_equal(written(scratch, &part), written(scratch, &wanted));
    assert_string_equal(written(scratch, &whole), before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_wrong_step_is_refused_at_its_place),
        scratch_test(a_wrong_topology_is_refused_at_its_place),
        scratch_test(shapes_have_their_edges),
        scratch_test(later_link_settings_change_only_what_they_name),
        scratch_test(overrides_are_validated_like_the_file),
        scratch_test(each_step_is_written_back_as_it_was_read),
        scratch_test(shipped_scenarios_survive_a_round_trip),
        scratch_test(a_node_can_be_edited_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
