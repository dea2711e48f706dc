#include "base/random.h"
#include "base/suggest.h"
#include "base/units.h"
#include "tests/support/test.h"

static void durations_are_read_as_typed(void **state)
{
    static const struct {
        const char *text;
        int64_t ns;
    } cases[] = {{"20ms", 20 * MILLISECOND},
                 {" 20 ms ", 20 * MILLISECOND},
                 {"1.5s", 1500 * MILLISECOND},
                 {".1S", 100 * MILLISECOND},
                 {"1h 30m", 5400 * SECOND},
                 {"30 days", SECOND * 30 * 86400},
                 {"5\xc2\xb5s", 5 * MICROSECOND},
                 {"0", 0},
                 {"-2s", -2 * SECOND},
                 {"+1min", 60 * SECOND}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        int64_t ns = -1;
        assert_ok(units_parse_offset(cases[i].text, &ns, &error), &error);
        assert_int_equal(ns, cases[i].ns);
    }
}

static void sizes_and_bandwidths_are_read_as_typed(void **state)
{
    static const struct {
        bool (*parse)(const char *, uint64_t *, struct error *);
        const char *text;
        uint64_t value;
    } cases[] = {{units_parse_size, "512", 512},
                 {units_parse_size, "4 KB", 4000},
                 {units_parse_size, "4kb", 4000},
                 {units_parse_size, "1.5MiB", 3 << 19},
                 {units_parse_bandwidth, "10mbit", 10000000},
                 {units_parse_bandwidth, "10 Mbps", 10000000},
                 {units_parse_bandwidth, "10Mb/s", 10000000},
                 {units_parse_bandwidth, "10MB/s", 80000000},
                 {units_parse_bandwidth, "unlimited", 0},
                 {units_parse_count, "18446744073709551615", UINT64_MAX}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        uint64_t value = 1;
        assert_ok(cases[i].parse(cases[i].text, &value, &error), &error);
        assert_int_equal(value, cases[i].value);
    }
}

#define assert_refused(parse, type, text, cause)                                                   \
    do {                                                                                           \
        struct error error;                                                                        \
        assert_false(parse(text, &(type){0}, &error));                                             \
        assert_int_equal(error.kind, ERROR_INPUT);                                                 \
        assert_contains(error.message, cause);                                                     \
    } while (0)

static void what_is_unclear_is_refused_with_the_cause(void **state)
{
    assert_refused(units_parse_duration, int64_t, "20", "needs a unit");
    assert_refused(units_parse_duration, int64_t, "1m30", "needs a unit");
    assert_refused(units_parse_duration, int64_t, "1M", "minutes or months");
    assert_refused(units_parse_duration, int64_t, "1,5s", "comma");
    assert_refused(units_parse_duration, int64_t, "-1s", "negative");
    assert_refused(units_parse_duration, int64_t, "", "write it like");
    assert_refused(units_parse_duration, int64_t, "5 mss", "did you mean 'ms'");
    assert_refused(units_parse_duration, int64_t, "9999999999d", "too large");
    assert_refused(units_parse_size, uint64_t, "4K", "1000s or in 1024s");
    assert_refused(units_parse_size, uint64_t, "4Mb", "bits or bytes");
    assert_refused(units_parse_size, uint64_t, "1.5", "whole number");
    assert_refused(units_parse_size, uint64_t, "1 000", "write it like");
    assert_refused(units_parse_bandwidth, uint64_t, "10MB", "bits or bytes");
    assert_refused(units_parse_bandwidth, uint64_t, "10MBps", "bits or bytes");
    assert_refused(units_parse_bandwidth, uint64_t, "0", "unlimited");
    assert_refused(units_parse_share, double, "5", "add a % sign");
    assert_refused(units_parse_share, double, "nan", "write it like");
    assert_refused(units_parse_count, uint64_t, "18446744073709551616", "too many digits");
}

static void what_is_formatted_reads_back(void **state)
{
    struct random random = random_seeded(1, 0);
    for (int round = 0; round < 2000; round++) {
        uint64_t value = random_below(&random, 5000), read = 0;
        for (uint64_t steps = random_below(&random, 5); steps > 0; steps--)
            value *= (uint64_t[]){60, 1000, 1024}[random_below(&random, 3)];
        struct buffer size = {0}, bandwidth = {0}, offset = {0};
        units_format_size(&size, value);
        units_format_bandwidth(&bandwidth, value);
        units_format_duration(&offset, -(int64_t)value);
        struct error error;
        assert_ok(units_parse_size(buffer_text(&size), &read, &error), &error);
        assert_int_equal(read, value);
        assert_ok(units_parse_bandwidth(buffer_text(&bandwidth), &read, &error), &error);
        assert_int_equal(read, value);
        int64_t offset_ns = 1;
        assert_ok(units_parse_offset(buffer_text(&offset), &offset_ns, &error), &error);
        assert_int_equal(-offset_ns, value);
        buffer_free(&size);
        buffer_free(&bandwidth);
        buffer_free(&offset);
    }
}

static void a_slip_gets_the_nearest_word_and_nonsense_gets_the_list(void **state)
{
    static const char *const words[] = {"write", "partition", "move-out", "a", NULL};
    static const char *const cases[][2] = {{"wirte", "did you mean 'write'?"},
                                           {"WRITE", "did you mean 'write'?"},
                                           {"part", "did you mean 'partition'?"},
                                           {"move_out", "did you mean 'move-out'?"},
                                           {"z", "expected one of: write, partition, move-out, a"},
                                           {"\033[2J", "'\\x1b[2J'"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_false(suggest_choose(cases[i][0], words, SIZE_MAX, "step", &(size_t){0}, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(durations_are_read_as_typed),
        cmocka_unit_test(sizes_and_bandwidths_are_read_as_typed),
        cmocka_unit_test(what_is_unclear_is_refused_with_the_cause),
        cmocka_unit_test(what_is_formatted_reads_back),
        cmocka_unit_test(a_slip_gets_the_nearest_word_and_nonsense_gets_the_list),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
