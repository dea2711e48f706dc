#include "harness/workload/distribution.h"

#include <math.h>

/* The area under x^-exponent from 1 to `x`, and its inverse. These forms stay exact near 1. */
static double area_to(double x, double exponent)
{
    return exponent == 1 ? log(x) : expm1((1 - exponent) * log(x)) / (1 - exponent);
}

static double x_of_area(double area, double exponent)
{
    return exp(exponent == 1 ? area : log1p((1 - exponent) * area) / (1 - exponent));
}

/* By rejection, so it needs no table. Rank k is a bar from k - 1 to k, and all the bars lie under a
 * curve that is 1 up to 1, and x^-exponent from there on. */
static uint64_t draw_zipf(uint64_t most, double exponent, struct random *random)
{
    double total = 1 + area_to((double)most, exponent);
    for (;;) {
        double area = random_unit(random) * total;
        if (area < 1)
            return 1;
        double x = x_of_area(area - 1, exponent), rank = floor(x) + 1;
        if (rank <= (double)most && random_chance(random, pow(x / rank, exponent)))
            return (uint64_t)rank;
    }
}

uint64_t distribution_draw(const struct distribution *distribution, struct random *random)
{
    uint64_t value = distribution->value, most = distribution->most;
    switch (distribution->kind) {
    case DISTRIBUTION_UNIFORM:
        return value + random_below(random, most - value + 1);
    case DISTRIBUTION_LOG_NORMAL:
        return (uint64_t)fmin(
            round((double)value * exp(random_normal(random, 0, distribution->shape))),
            (double)most);
    case DISTRIBUTION_ZIPF:
        return draw_zipf(most, distribution->shape, random);
    default:
        return value;
    }
}
