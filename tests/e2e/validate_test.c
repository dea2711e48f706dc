/* `replibed validate` names the modes that can run a scenario, and the others refuse to start. */
#include "tests/support/shell.h"

#define SCENARIOS "'" SOURCE_DIR "'/fault/scenarios/"

static void each_refusal_has_its_reason(void **state)
{
    static const struct {
        const char *text, *modes, *refused, *reason;
    } cases[] = {
        {"topology: {nodes: 2}\nsteps: [hold]", "sim", "live", "s.yaml:2:9: hold needs --mode sim"},
        {"topology: {nodes: 300, shape: line}\nsteps: []", "sim", "docker", "more than 256 nodes"},
        {"topology: {nodes: 2, protocol: rsync}\nsteps: []", "live", "sim", "runs real programs"},
        {"modes: [docker, live]\ntopology: {nodes: 2}\nsteps: []", "live, docker", "sim",
         "s.yaml:1:8: this scenario is only for --mode live or docker"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(scratch, "s.yaml", cases[i].text);
        const char *out = shell(scratch, "replibed validate s.yaml").out;
        assert_contains(out, arena_printf(&scratch->arena, "s.yaml: %s\n", cases[i].modes));
        assert_contains(out, arena_printf(&scratch->arena, "  not %s: ", cases[i].refused));
        assert_contains(out, cases[i].reason);
        static const char *const commands[] = {"run", "stress", "sweep --vary link.loss=0,0.1"};
        for (size_t k = 0; k < COUNT_OF(commands); k++)
            assert_contains(shell_status(scratch, 2, "replibed %s s.yaml --mode %s", commands[k],
                                         cases[i].refused)
                                .err,
                            cases[i].reason);
        shell(scratch, "test ! -e runs");
    }
}

static void a_saved_run_keeps_its_modes(void **state)
{
    scratch_write(*state, "s.yaml", "modes: sim\ntopology: {nodes: 2}\nsteps: [{sleep: 1h}]");
    shell(*state, "replibed run s.yaml --mode sim --out out");
    assert_contains(shell(*state, "replibed validate out/scenario.yaml").out, ".yaml: sim\n");
}

static void every_mistake_is_told(void **state)
{
    scratch_write(*state, "good", "topology: {nodes: 2}\nsteps: []");
    scratch_write(*state, "step", "topology: {nodes: 2}\nsteps: [{kill: n3}]");
    scratch_write(*state, "search", "topology: {nodes: 2}\nexplore: {nestin: 2}");
    scratch_write(*state, "nowhere", "modes: live\ntopology: {nodes: 2}\nsteps: [hold]");
    struct printed printed = shell_status(*state, 2, "replibed validate step search good nowhere");
    assert_string_equal(printed.out, "good: live, sim, docker\n");
    assert_contains(printed.err, "step:2:16: unknown node 'n3'");
    assert_contains(printed.err, "did you mean 'nesting'?");
    assert_contains(printed.err, "nowhere: no mode can run it");
    shell_status(*state, 2, "replibed validate nowhere");

    const char *document = shell_status(*state, 2, "replibed validate good step --json").out;
    assert_string_equal(printed_json(*state, document, "valid"), "false");
    assert_contains(printed_json(*state, document, "scenarios"), "[\"live\",\"sim\",\"docker\"]");
}

static void every_shipped_scenario_has_a_mode(void **state)
{
    struct printed printed =
        shell(*state, "replibed validate --quiet " SCENARIOS "*.yaml " SCENARIOS "*/*.yaml");
    assert_string_equal(printed.out, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(each_refusal_has_its_reason),
        scratch_test(a_saved_run_keeps_its_modes),
        scratch_test(every_mistake_is_told),
        scratch_test(every_shipped_scenario_has_a_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
