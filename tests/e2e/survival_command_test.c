/* An `attrition` step on real processes, and its figures and report again offline. */
#include <stdlib.h>

#include "tests/support/shell.h"

/* One copy and no group, so that each wipe destroys data however slow the machine is. */
static void a_live_run_is_laid_over_the_model_also_offline(void **state)
{
    struct scratch *scratch = *state;
    const char *run =
        shell(scratch, "exec replibed run '" SOURCE_DIR "/fault/scenarios/survival/copies.yaml' "
                       "--json --seed 1 --out run --set nodes=4 --set options.copies=1 "
                       "--set options.repair_after=1ms --set steps.write.size=24KiB "
                       "--set steps.attrition.duration=1s --set steps.attrition.mttf=2s "
                       "--set options.timeout=3s")
            .out;
    double alive = strtod(printed_json(scratch, run, "chunk.survival.alive_share.measured"), NULL);
    assert_true(alive > 0 && alive < 1);
    assert_contains(printed_json(scratch, run, "checks.no-lost-write.detail"), "destroyed data");
    assert_contains(printed_json(scratch, run, "warnings"), "repair_after");

    const char *checked = shell(scratch, "exec replibed check run --json").out;
    assert_string_equal(printed_json(scratch, checked, "chunk.survival"),
                        printed_json(scratch, run, "chunk.survival"));
    assert_string_equal(printed_json(scratch, checked, "warnings"),
                        printed_json(scratch, run, "warnings"));

    shell(scratch, "rm run/report.html; exec replibed report run");
    const char *report = scratch_read(scratch, "run/report.html");
    assert_contains(report, "Against the durability model");
    assert_contains(report, "Peak occupancy");
    assert_contains(report, "Read latency");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_live_run_is_laid_over_the_model_also_offline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
