/* Another host's clock is read correctly, however wrong it is and however far away. */
#include "harness/cluster/remote/far_clock.h"

#include "tests/support/test.h"

#define AHEAD_NS (-7200 * SECOND)

/* Gives how far the estimate is off afterwards. */
static int64_t sample(struct far_clock *clock, int64_t sent_ns, int64_t there_ns, int64_t busy_ns,
                      int64_t back_ns, int64_t ahead_ns)
{
    int64_t received_ns = sent_ns + there_ns, replied_ns = received_ns + busy_ns;
    far_clock_sample(clock, (struct round_trip){sent_ns, replied_ns + back_ns,
                                                received_ns + ahead_ns, replied_ns + ahead_ns});
    return far_clock_to_ours(clock, ahead_ns);
}

static void neither_the_delay_nor_the_work_counts(void **state)
{
    struct far_clock clock = {0};
    assert_int_equal(
        sample(&clock, SECOND, 80 * MILLISECOND, 3 * SECOND, 80 * MILLISECOND, AHEAD_NS), 0);
}

static void unequal_ways_cost_half_their_difference(void **state)
{
    struct far_clock clock = {0};
    assert_int_equal(sample(&clock, SECOND, 10 * MILLISECOND, 0, 30 * MILLISECOND, AHEAD_NS),
                     10 * MILLISECOND);
}

static void a_sample_that_was_held_up_is_ignored(void **state)
{
    struct far_clock clock = {0};
    sample(&clock, SECOND, MILLISECOND, 0, 500 * MILLISECOND, AHEAD_NS);
    assert_int_equal(sample(&clock, 2 * SECOND, MILLISECOND, 0, MILLISECOND, AHEAD_NS), 0);
    assert_int_equal(sample(&clock, 3 * SECOND, 90 * MILLISECOND, 0, MILLISECOND, AHEAD_NS), 0);
}

static void an_old_sample_gives_way_so_drift_is_followed(void **state)
{
    struct far_clock clock = {0};
    sample(&clock, SECOND, MILLISECOND, 0, MILLISECOND, AHEAD_NS);
    int64_t drifted_ns = AHEAD_NS + 5 * MILLISECOND;
    assert_int_equal(sample(&clock, 100 * SECOND, 2 * MILLISECOND, 0, 2 * MILLISECOND, drifted_ns),
                     0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neither_the_delay_nor_the_work_counts),
        cmocka_unit_test(unequal_ways_cost_half_their_difference),
        cmocka_unit_test(a_sample_that_was_held_up_is_ignored),
        cmocka_unit_test(an_old_sample_gives_way_so_drift_is_followed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
