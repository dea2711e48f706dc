/* The check `levels-off`, on samples that are made up. soak_test has it on real nodes. */
#include "harness/run/levels_off.h"
#include "tests/support/scratch.h"

enum {
    SAMPLES = 300, /* a second apart */
};

static struct node_sample samples[2][SAMPLES];
static struct node_series series[2];
static struct time_slice slices[2]; /* of the run's halves */
static const char *const names[] = {"a", "b"};
static const uint64_t usual[RESOURCE_COUNT] = {8 * MIB, 20, 30 * MIB};

static void make_steady(void)
{
    slices[0].operations = slices[1].operations = 1;
    for (size_t node = 0; node < 2; node++) {
        series[node] = (struct node_series){samples[node], SAMPLES, SAMPLES};
        for (int64_t i = 0; i < SAMPLES; i++)
            samples[node][i] = (struct node_sample){.time_ns = i * SECOND,
                                                    .uptime_ns = i * SECOND + 1,
                                                    .resources = {usual[0], usual[1], usual[2]}};
    }
}

static void restart(size_t node, int64_t at)
{
    for (int64_t i = at; i < SAMPLES; i++)
        samples[node][i].uptime_ns = (i - at) * SECOND + 1;
}

static void assert_judged(void **state, enum verdict verdict, const char *detail)
{
    struct measurements all = {.node_count = 2,
                               .names = names,
                               .slice_ns = SAMPLES / 2 * SECOND,
                               .slices = {slices, 2},
                               .observed.nodes = series};
    struct check_result result = check_levels_off(&all, &((struct scratch *)*state)->arena);
    assert_contains(result.detail, detail);
    assert_int_equal(result.verdict, verdict);
}

static void a_leak_of_any_resource_fails(void **state)
{
    static const char *const details[RESOURCE_COUNT] = {
        "the memory of b grew from 12.0 MiB to 14.7 MiB",
        "the descriptors of b grew from 30 to 36",
        "the database of b grew from 49.9 MiB to 55.0 MiB",
    };
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        make_steady();
        for (uint64_t i = 0; i < SAMPLES; i++)
            samples[1][i].resources[resource] += usual[resource] * i / SAMPLES;
        assert_judged(state, VERDICT_FAIL, details[resource]);
    }
}

static void a_long_rest_at_the_end_hides_no_leak(void **state)
{
    make_steady();
    slices[1].operations = 0;
    for (uint64_t i = 0; i < SAMPLES; i++)
        samples[0][i].resources[RESOURCE_DESCRIPTORS] += MIN(i, SAMPLES / 2);
    assert_judged(state, VERDICT_FAIL, "the descriptors of a");
}

static void warming_up_and_bursts_are_no_leak(void **state)
{
    make_steady();
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        for (uint64_t i = 0; i < SAMPLES / 3; i++)
            samples[0][i].resources[resource] = usual[resource] * i / (SAMPLES / 3);
        for (size_t i = SAMPLES - 20; i < SAMPLES; i++)
            samples[1][i].resources[resource] *= 10;
    }
    assert_judged(state, VERDICT_PASS, "2 of 2 processes, 2 of 2 databases");
}

static void what_cannot_be_told_is_no_pass(void **state)
{
    make_steady();
    restart(0, SAMPLES / 2);
    assert_judged(state, VERDICT_PASS, "1 of 2 processes, 2 of 2 databases");
    restart(1, SAMPLES - 5);
    assert_judged(state, VERDICT_UNKNOWN, "every node was restarted");
    make_steady();
    series[0].count = series[1].count = 20;
    assert_judged(state, VERDICT_UNKNOWN, "too short");
    series[0].count = series[1].count = 0;
    assert_judged(state, VERDICT_SKIPPED, "needs real processes");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_leak_of_any_resource_fails),
        scratch_test(a_long_rest_at_the_end_hides_no_leak),
        scratch_test(warming_up_and_bursts_are_no_leak),
        scratch_test(what_cannot_be_told_is_no_pass),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
