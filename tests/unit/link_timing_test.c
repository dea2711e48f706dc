#include "fault/link_timing.h"

#include <math.h>

#include "tests/support/test.h"

#define DRAWS 20000

struct delays {
    double mean_ms, deviation_ms, least_ms, most_ms;
};

/* Each packet crosses an idle link, so that keeping order does not bias the draws. */
static struct delays sample(struct link_shape shape)
{
    struct random random = random_seeded(1, 0);
    struct delays delays = {.least_ms = INFINITY};
    double squares = 0;
    for (int i = 0; i < DRAWS; i++) {
        struct link_timing timing = {0};
        double delay_ms = (double)link_arrival_ns(&timing, &shape, &random, 100, 0) / MILLISECOND;
        delays.mean_ms += delay_ms / DRAWS;
        squares += delay_ms * delay_ms / DRAWS;
        delays.least_ms = fmin(delays.least_ms, delay_ms);
        delays.most_ms = fmax(delays.most_ms, delay_ms);
    }
    delays.deviation_ms = sqrt(squares - delays.mean_ms * delays.mean_ms);
    return delays;
}

static void a_plain_link_adds_nothing_and_draws_nothing(void **state)
{
    struct link_timing timing = {0};
    struct random random = random_seeded(1, 0), before = random;
    assert_int_equal(link_arrival_ns(&timing, &(struct link_shape){0}, &random, MIB, 77), 77);
    assert_int_equal(random.state, before.state);
}

static void segments_queue_for_the_wire_but_travel_together(void **state)
{
    struct link_shape shape = {.latency_ns = 50 * MILLISECOND, .bits_per_second = 8000000};
    struct link_timing timing = {0};
    struct random random = random_seeded(1, 0);
    assert_int_equal(link_arrival_ns(&timing, &shape, &random, 1000, 0), 51 * MILLISECOND);
    assert_int_equal(link_arrival_ns(&timing, &shape, &random, 2000, 0), 53 * MILLISECOND);
    /* An idle wire saves up no credit. */
    assert_int_equal(link_arrival_ns(&timing, &shape, &random, 1000, SECOND), 1051 * MILLISECOND);
}

static void delays_follow_their_distribution(void **state)
{
    struct link_shape shape = {.latency_ns = 100 * MILLISECOND, .jitter_ns = 10 * MILLISECOND};
    struct delays delays = sample(shape);
    assert_float_equal(delays.mean_ms, 100, 0.5);
    assert_float_equal(delays.least_ms, 90, 0.1);
    assert_float_equal(delays.most_ms, 110, 0.1);

    shape.jitter_ns = 0;
    shape.delay_kind = DELAY_NORMAL;
    shape.deviation_ns = 25 * MILLISECOND;
    delays = sample(shape);
    assert_float_equal(delays.mean_ms, 100, 1);
    assert_float_equal(delays.deviation_ms, 25, 1);

    shape.delay_kind = DELAY_EXPONENTIAL;
    delays = sample(shape);
    assert_float_equal(delays.mean_ms, 100, 3);
    assert_float_equal(delays.deviation_ms, 100, 3);
}

static void a_loss_costs_a_timeout_that_doubles(void **state)
{
    /* 0.1 * 200 ms + 0.01 * 400 ms + ... = 25 ms */
    struct delays delays = sample((struct link_shape){.loss = 0.1});
    assert_float_equal(delays.mean_ms, 25, 2.5);
    assert_float_equal(delays.least_ms, 0, 0);
    assert_true(link_stalls(&(struct link_shape){.loss = 1}));
    assert_false(link_stalls(&(struct link_shape){.loss = 0.99}));
}

static void nothing_overtakes_or_arrives_before_it_is_sent(void **state)
{
    struct link_shape shape = {.delay_kind = DELAY_NORMAL,
                               .latency_ns = MILLISECOND,
                               .deviation_ns = 5 * MILLISECOND,
                               .jitter_ns = 3 * MILLISECOND,
                               .loss = 0.001};
    struct link_timing timing = {0};
    struct random random = random_seeded(2, 0);
    int64_t sent_ns = 0, previous_ns = 0;
    for (int i = 0; i < DRAWS; i++) {
        sent_ns += (int64_t)random_below(&random, 4 * MILLISECOND);
        int64_t arrival_ns = link_arrival_ns(&timing, &shape, &random, 500, sent_ns);
        assert_true(arrival_ns >= sent_ns && arrival_ns >= previous_ns);
        previous_ns = arrival_ns;
    }
}

static void extreme_shapes_do_not_overflow(void **state)
{
    struct link_shape shape = {.latency_ns = NEVER, .bits_per_second = 1, .loss = 0.99};
    struct link_timing timing = {0};
    struct random random = random_seeded(1, 0);
    for (int i = 0; i < 100; i++)
        assert_in_range(link_arrival_ns(&timing, &shape, &random, 1024 * MIB, 0), NEVER / 8,
                        NEVER - 1);
    assert_in_range(link_window_bytes(&shape), 1, 256 * MIB);
}

static void the_window_fills_a_long_fat_link(void **state)
{
    struct link_shape shape = {.latency_ns = 200 * MILLISECOND, .bits_per_second = 1000000000};
    assert_in_range(link_window_bytes(&shape), 25000000, 30000000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plain_link_adds_nothing_and_draws_nothing),
        cmocka_unit_test(segments_queue_for_the_wire_but_travel_together),
        cmocka_unit_test(delays_follow_their_distribution),
        cmocka_unit_test(a_loss_costs_a_timeout_that_doubles),
        cmocka_unit_test(nothing_overtakes_or_arrives_before_it_is_sent),
        cmocka_unit_test(extreme_shapes_do_not_overflow),
        cmocka_unit_test(the_window_fills_a_long_fat_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
