#include <stdlib.h>

#include "base/histogram.h"
#include "base/random.h"
#include "tests/support/test.h"

static int compare(const void *a, const void *b)
{
    return COMPARE(*(const int64_t *)a, *(const int64_t *)b);
}

static void every_percentile_is_close_at_every_scale(void **state)
{
    int64_t values[1000];
    struct random random = random_seeded(1, 0);
    struct histogram histogram = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        values[i] = (int64_t)(random_next(&random) >> (1 + random_below(&random, 63)));
        histogram_add(&histogram, values[i]);
    }
    qsort(values, COUNT_OF(values), sizeof *values, compare);
    for (size_t rank = 1; rank <= COUNT_OF(values); rank++) {
        int64_t exact = values[rank - 1];
        assert_true(llabs(histogram_quantile(&histogram, (double)rank / 1000) - exact) <=
                    exact / 250);
    }
    assert_int_equal(histogram_quantile(&histogram, 1), values[999]);
    assert_int_equal(histogram.minimum, values[0]);
    histogram_free(&histogram);
}

static void few_values_are_exact(void **state)
{
    struct histogram histogram = {0};
    assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
    histogram_add(&histogram, 123456789);
    assert_int_equal(histogram_quantile(&histogram, 0.5), 123456789);
    histogram_add(&histogram, -5);
    assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
    histogram_free(&histogram);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_percentile_is_close_at_every_scale),
        cmocka_unit_test(few_values_are_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
