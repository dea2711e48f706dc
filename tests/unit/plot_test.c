/* Escaping, quantities, axes and plots. */
#include <math.h>
#include <string.h>

#include "harness/page/html.h"
#include "harness/plot/plot.h"
#include "tests/support/scratch.h"

static struct buffer buffer_in(struct scratch *scratch)
{
    return (struct buffer){.allocator = &scratch->arena.allocator};
}

static void every_string_is_escaped_and_nothing_else(void **state)
{
    struct buffer to = buffer_in(*state);
    html_printf(&to, "<a b=\"%s\">%s%% %zu %.1f %03o %lld</a>", "\"'", "<&>\n\xff\\é%s",
                (size_t)1 << 40, 0.25, 7, -1LL);
    assert_string_equal(
        buffer_text(&to),
        "<a b=\"&#34;&#39;\">&#60;&#38;&#62;\\x0a\\xff\\é%s% 1099511627776 0.2 007 -1</a>");
}

static void quantities_have_three_digits_and_a_fitting_unit(void **state)
{
    static const struct {
        double value;
        enum unit unit;
        const char *text;
    } cases[] = {
        {3141592, UNIT_NANOSECONDS, "3.14 ms"},
        {-90e9, UNIT_NANOSECONDS, "-1.5 min"},
        {30 * 86400e9, UNIT_NANOSECONDS, "30 d"},
        {1536, UNIT_BYTES, "1.5 KiB"},
        {100, UNIT_BYTES, "100 B"},
        {1e8, UNIT_BITS_PER_SECOND, "100 Mbit/s"},
        {12345678, UNIT_COUNT, "12,345,678"},
        {0.00123, UNIT_NUMBER, "0.00123"},
        {1e-12, UNIT_NUMBER, "1e-12"},
        {0.999, UNIT_SHARE, "99.9%"},
        {NAN, UNIT_BYTES, "–"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(quantity(cases[i].value, cases[i].unit).text, cases[i].text);
}

static const char *labels(struct scratch *scratch, struct axis axis, double from, double to)
{
    struct scale scale;
    struct buffer text = buffer_in(scratch);
    scale_fit(&scale, &axis, (struct span){from, to}, (struct span){0, 400}, 80);
    for (size_t i = 0; i < scale.tick_count; i++) {
        if (*scale.ticks[i].label.text)
            buffer_printf(&text, "%s|", scale.ticks[i].label.text);
    }
    return buffer_text(&text);
}

static void ticks_are_round_in_their_unit(void **state)
{
    assert_string_equal(labels(*state, (struct axis){.unit = UNIT_NANOSECONDS}, 3e6, 17e6),
                        "0|5 ms|10 ms|15 ms|20 ms|");
    assert_string_equal(labels(*state, (struct axis){.unit = UNIT_BYTES}, 0, 3.5 * MIB),
                        "0|1 MiB|2 MiB|3 MiB|4 MiB|");
    assert_string_equal(labels(*state, (struct axis){.unit = UNIT_COUNT}, 0, 0), "0|1|");
    assert_string_equal(labels(*state, (struct axis){.tight = true}, 100.1, 100.4),
                        "100.1|100.2|100.3|100.4|");
    assert_string_equal(
        labels(*state, (struct axis){.unit = UNIT_NANOSECONDS, .kind = AXIS_LOG}, 1e5, 2e9),
        "100 µs|1 ms|10 ms|100 ms|1 s|");
    assert_string_equal(labels(*state, (struct axis){.kind = AXIS_TAIL}, 0, 0.995),
                        "0%|50%|90%|99%|99.9%|");
}

static void a_fold_leaves_the_room_to_what_is_around_it(void **state)
{
    const double month = 30 * 86400e9;
    struct axis axis = {.unit = UNIT_NANOSECONDS,
                        .range = {0, month + 2e9},
                        .folds = &(struct span){2e9, month},
                        .fold_count = 1};
    struct scale scale;
    scale_fit(&scale, &axis, axis.range, (struct span){0, 416}, 80);
    assert_float_equal(scale_place(&scale, 1e9), 100, 0.01);
    assert_float_equal(scale_place(&scale, month + 1e9), 316, 0.01);
    assert_float_equal((scale_value_at(&scale, 316) - month), 1e9, 1000);
    assert_string_equal(labels(*state, axis, 0, 0), "0|1 s|30 d|+1 s|+2 s|");
}

static void no_data_gives_a_coordinate_that_is_not_a_number(void **state)
{
    static const double values[] = {0, -3, 1e-9, 0.5, 1, 1e18, NAN, INFINITY};
    for (size_t i = 0; i < COUNT_OF(values) * COUNT_OF(values) * 4; i++) {
        double a = values[i / 4 % COUNT_OF(values)], b = values[i / 4 / COUNT_OF(values)];
        struct point points[] = {{a, b, a, b}, {b, a, b, NAN}};
        struct series series = {
            "s", MARK_LINE | MARK_POINTS | MARK_BARS | MARK_BAND | MARK_ERROR_BARS, points, 2};
        struct axis axis = {.unit = UNIT_NANOSECONDS, .kind = i % 4 % 3, .tight = i % 4 == 3};
        struct buffer to = buffer_in(*state);
        plot_draw(&to, &(struct plot){.x = axis, .y = axis, .series = &series, .series_count = 1});
        assert_contains(buffer_text(&to), "</svg></figure>");
        if (strstr(buffer_text(&to), "nan") || strstr(buffer_text(&to), "inf"))
            fail_msg("%g, %g: %s", a, b, buffer_text(&to));
    }
}

static void a_distribution_is_true_to_its_histogram_up_to_the_last_sample(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct histogram histogram = {.allocator = &arena->allocator};
    for (int64_t value = 1; value <= 100000; value++)
        histogram_add(&histogram, value);
    struct series series = plot_distribution(NULL, &histogram, arena);
    for (size_t i = 1; i < series.count; i++) {
        assert_float_equal((series.points[i].x / 100000), series.points[i].y, 0.005);
        assert_true(series.points[i].y - series.points[i - 1].y < 0.005);
    }
    assert_true(series.points[series.count - 1].y > 0.99999);
}

static void many_series_become_their_range_and_median(void **state)
{
    struct point points[10];
    struct series series[COUNT_OF(points)];
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        points[i] = (struct point){.y = i == 0 ? NAN : (double)(i * i)};
        series[i] = (struct series){"n", MARK_LINE, &points[i], 1};
    }
    struct arena *arena = &((struct scratch *)*state)->arena;
    assert_int_equal(plot_condense(series, 8, arena), 8);
    assert_int_equal(plot_condense(series, 10, arena), 2);
    assert_memory_equal(series[0].points, (&(struct point){0, 25, 1, 81}), sizeof(struct point));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_string_is_escaped_and_nothing_else),
        cmocka_unit_test(quantities_have_three_digits_and_a_fitting_unit),
        scratch_test(ticks_are_round_in_their_unit),
        scratch_test(a_fold_leaves_the_room_to_what_is_around_it),
        scratch_test(no_data_gives_a_coordinate_that_is_not_a_number),
        scratch_test(a_distribution_is_true_to_its_histogram_up_to_the_last_sample),
        scratch_test(many_series_become_their_range_and_median),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
