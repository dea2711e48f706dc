/* The `stripes` step as a user meets it: on processes, offline, and with bad settings. */
#include <stdlib.h>

#include "tests/support/shell.h"

#define RUN_RAID "exec replibed run '" SOURCE_DIR "/fault/scenarios/stripes/raid.yaml' --seed 1 "

static void a_live_run_is_set_beside_the_models_also_offline(void **state)
{
    struct scratch *scratch = *state;
    struct printed run = shell(scratch, RUN_RAID
                               "--json --out run --set options.service_time=1ms "
                               "--set 'steps.stripes.utilisations=[0.2, 0.5]' "
                               "--set steps.stripes.duration=200ms --set steps.stripes.warm_up=0s");
    const char *loads = printed_json(scratch, run.out, "chunk.stripes.loads");
    assert_true(strtod(printed_json(scratch, loads, "1.measured_ms"), NULL) > 1);
    assert_string_equal(printed_json(scratch, loads, "2.block_is_stable"), "0");
    assert_contains(printed_json(scratch, run.out, "warnings"), "too short for a sound interval");
    assert_contains(run.err, "stops matching the fork-join at a load of 20%");

    const char *checked = shell(scratch, "exec replibed check run --json").out;
    assert_string_equal(printed_json(scratch, checked, "chunk.stripes"),
                        printed_json(scratch, run.out, "chunk.stripes"));
    assert_string_equal(printed_json(scratch, checked, "warnings"),
                        printed_json(scratch, run.out, "warnings"));

    shell(scratch, "rm run/report.html; exec replibed report run");
    const char *report = scratch_read(scratch, "run/report.html");
    assert_contains(report, "stops matching the fork-join at a load of 20%");
    assert_contains(report, "<td class=n>unstable");
}

static void what_cannot_be_measured_is_refused(void **state)
{
    static const char *const cases[][2] = {
        {"options.service_time=0s", "raid.yaml:12:7: stripes needs an emulated disk"},
        {"options.copies=2", "set the option copies to 1"},
        {"options.layout=scattered", "set the option layout to striped"},
        {"options.chunk_size=2MiB", "1MiB or less"},
        {"steps.stripes.sizes=5", "from 1 to 4"},
        {"steps.stripes.sizes={1: 0.5, 2: 0.2}", "sum to 0.7"},
        {"steps.stripes.rates=5", "either 'utilisations' or 'rates'"},
        {"steps.stripes.utilisations=1", "250 requests a second"},
        {"steps.stripes.utilisations=[]", "from 1 to 50 loads"},
        {"steps.stripes.utilisations=[0.3, 0.2, 0.4, 0.5, 0.6, 0.7, 0.8]", "above the last"},
        {"steps.stripes.duration=[1s, 2s]", "each of the 7 loads"},
        {"steps.stripes.duration=0s", "from 1ms to 1d"},
        {"steps.stripes.duration=1d", "shorten the duration"},
        {"steps.stripes.tolerance=0", "above 0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(shell_status(*state, 2, RUN_RAID "--mode sim --set '%s'", cases[i][0]).err,
                        cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_live_run_is_set_beside_the_models_also_offline),
        scratch_test(what_cannot_be_measured_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
