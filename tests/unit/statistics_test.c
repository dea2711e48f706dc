/* Distributions against their formulas, with fixed seeds, and intervals against printed tables. */
#include <math.h>

#include "base/macros.h"
#include "base/statistics.h"
#include "harness/workload/distribution.h"
#include "tests/support/test.h"

enum {
    DRAWS = 200000,
    CLASSES = 20,
};

/* Pearson's statistic, for draws against weights. Class k has the values up to `limits[k]`. */
static double misfit(struct distribution distribution, const double *limits, const double *weights)
{
    struct random random = random_seeded(1, 0);
    double counts[CLASSES] = {0}, total = 0, sum = 0;
    for (size_t i = 0; i < DRAWS; i++) {
        double value = (double)distribution_draw(&distribution, &random);
        size_t k = 0;
        while (k < CLASSES && value > limits[k])
            k++;
        assert_true(k < CLASSES);
        counts[k]++;
    }
    for (size_t k = 0; k < CLASSES; k++)
        total += weights[k];
    for (size_t k = 0; k < CLASSES; k++)
        sum += pow(counts[k] - DRAWS * weights[k] / total, 2) / (DRAWS * weights[k] / total);
    return sum;
}

/* With 19 degrees of freedom, a right sampler exceeds this once in a thousand seeds. */
#define MOST_MISFIT 43.8

static void uniform_draws_include_both_ends(void **state)
{
    double limits[CLASSES], weights[CLASSES];
    for (size_t k = 0; k < CLASSES; k++) {
        limits[k] = 5 + (double)k;
        weights[k] = 1;
    }
    assert_true(misfit((struct distribution){DISTRIBUTION_UNIFORM, 5, 24}, limits, weights) <
                MOST_MISFIT);
    assert_true(misfit((struct distribution){DISTRIBUTION_FIXED, 7}, limits, weights) > DRAWS);
}

static void zipf_draws_follow_their_exponent(void **state)
{
    static const double exponents[] = {0, 0.5, 0.99, 1, 1.000001, 2};
    for (size_t i = 0; i < COUNT_OF(exponents); i++) {
        double limits[CLASSES], weights[CLASSES] = {0};
        for (size_t k = 0; k < CLASSES; k++)
            limits[k] = k + 1 < CLASSES ? (double)k + 1 : 1000;
        for (size_t rank = 1; rank <= 1000; rank++)
            weights[MIN(rank, CLASSES) - 1] += pow((double)rank, -exponents[i]);
        struct distribution zipf = {DISTRIBUTION_ZIPF, .most = 1000, .shape = exponents[i]};
        assert_true(misfit(zipf, limits, weights) < MOST_MISFIT);
        zipf.shape += 0.1;
        assert_true(misfit(zipf, limits, weights) > MOST_MISFIT);
    }
}

static void log_normal_draws_have_their_median_spread_and_cap(void **state)
{
    double limits[CLASSES], weights[CLASSES], below = 0;
    for (size_t k = 0; k < CLASSES; k++) {
        double deviations = ((double)k - 9) / 4;
        double share = k + 1 < CLASSES ? erfc(-deviations / M_SQRT2) / 2 : 1;
        limits[k] = ceil(1e6 * exp(1.5 * deviations));
        weights[k] = share - below;
        below = share;
    }
    struct distribution sizes = {DISTRIBUTION_LOG_NORMAL, 1000000, (uint64_t)limits[CLASSES - 1],
                                 1.5};
    assert_true(misfit(sizes, limits, weights) < MOST_MISFIT);
    sizes.shape = 1.4;
    assert_true(misfit(sizes, limits, weights) > MOST_MISFIT);
}

static void t_agrees_with_the_tables(void **state)
{
    static const struct {
        size_t degrees;
        double t;
    } table[] = {{1, 12.706}, {2, 4.303},  {3, 3.182},   {4, 2.776},
                 {9, 2.262},  {30, 2.042}, {120, 1.980}, {99999, 1.960}};
    for (size_t i = 0; i < COUNT_OF(table); i++)
        assert_true(fabs(student_t95(table[i].degrees) - table[i].t) < 0.0005);
}

static void a_ratio_weighs_runs_by_their_bases(void **state)
{
    struct running_ratio ratio = {0};
    running_ratio_add(&ratio, 0, 0);
    assert_true(isnan(running_ratio_estimate(&ratio).mean));
    running_ratio_add(&ratio, 1, 1);
    running_ratio_add(&ratio, 7, 3);
    /* Against twice their bases, the amounts are off by 0, -1 and 1. */
    struct estimate estimate = running_ratio_estimate(&ratio);
    assert_true(fabs(estimate.mean - 2) < 1e-12);
    assert_true(fabs(estimate.ci95 - 4.303 / sqrt(3) / (4 / 3.0)) < 0.001);
}

static void an_interval_needs_two_values(void **state)
{
    struct estimate estimate = estimate_of((double[]){1, NAN, 2, 3}, 4);
    assert_int_equal(estimate.count, 3);
    assert_true(estimate.mean == 2 && fabs(estimate.ci95 - 4.303 / sqrt(3)) < 0.001);
    estimate = estimate_of((double[]){7}, 1);
    assert_true(estimate.mean == 7 && isnan(estimate.ci95));
    assert_true(isnan(estimate_of((double[]){NAN}, 1).mean));
}

static void intervals_cover_the_mean_95_times_in_100(void **state)
{
    struct random random = random_seeded(1, 0);
    size_t covered = 0;
    for (size_t trial = 0; trial < 10000; trial++) {
        double values[4];
        for (size_t i = 0; i < COUNT_OF(values); i++)
            values[i] = random_normal(&random, 100, 7);
        struct estimate estimate = estimate_of(values, COUNT_OF(values));
        covered += fabs(estimate.mean - 100) < estimate.ci95;
    }
    assert_in_range(covered, 9430, 9570);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uniform_draws_include_both_ends),
        cmocka_unit_test(zipf_draws_follow_their_exponent),
        cmocka_unit_test(log_normal_draws_have_their_median_spread_and_cap),
        cmocka_unit_test(t_agrees_with_the_tables),
        cmocka_unit_test(an_interval_needs_two_values),
        cmocka_unit_test(a_ratio_weighs_runs_by_their_bases),
        cmocka_unit_test(intervals_cover_the_mean_95_times_in_100),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
