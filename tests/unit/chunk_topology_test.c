/* The nodes that a chunk topology gains, and the topologies that are refused. */
#include "harness/scenario/scenario.h"
#include "tests/support/scratch.h"

static const char *completed(struct scratch *scratch, const char *topology, const char *steps)
{
    struct scenario scenario;
    struct error error;
    struct buffer text = {.allocator = &scratch->arena.allocator};
    buffer_printf(&text, "topology: {protocol: chunk, %s}\nsteps: [%s]", topology, steps);
    if (!scenario_parse(&scenario, "s.yaml", buffer_bytes(&text), NULL, &scratch->arena, &error))
        return arena_printf(&scratch->arena, "%s", error.message);
    assert_ok(topology_validate(&scenario.topology, &error), &error);
    text = (struct buffer){.allocator = text.allocator};
    for (size_t node = 0; node < scenario.topology.node_count; node++)
        buffer_printf(&text, "%s%s ", scenario.topology.names[node],
                      topology_takes_calls(&scenario.topology, node) ? "*" : "");
    return buffer_text(&text);
}

static void topologies_are_completed_or_refused(void **state)
{
    static const struct {
        const char *topology, *steps, *outcome;
    } cases[] = {
        {"nodes: 3", "", "n1 n2 n3 master c1* c2* "},
        {"nodes: 3, options: {clients: 1}", "{read: {node: c7, path: f}}",
         "n1 n2 n3 master c1* c7* "},
        {"nodes: [master, a, b, c]", "", "master a b c c1* c2* "},
        {"nodes: {boss: {role: master}, a: {}, b: {}, c: {}, me: {role: client}}", "",
         "boss a b c me* "},
        {"nodes: 2", "", "s.yaml:1:36: 3 copies need 3 nodes as chunkservers, and there are 2"},
        {"nodes: 5, options: {copies: 1, groups: 1}", "", "need 6 nodes as chunkservers"},
        {"nodes: 3, options: {min_copies: 4}", "", "s.yaml:1:48: min_copies is more"},
        {"nodes: {master: {}, b: {role: master}}", "", "s.yaml:1:49: there can be only one master"},
        {"nodes: 3", "{read: {node: n1, path: f}}", "n1 takes no calls"},
        {"nodes: 3", "{cut: {between: [c1, c2]}}", "no edge between"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(completed(*state, cases[i].topology, cases[i].steps), cases[i].outcome);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(topologies_are_completed_or_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
