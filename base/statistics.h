/* The mean of independent runs, and its 95% confidence interval by Student's t. */
#pragma once

#include <stddef.h>

struct estimate {
    size_t count;
    double mean; /* NAN with no values */
    double ci95; /* half of the interval's width; NAN with fewer than two */
};

/* Estimates an amount per unit of some base, such as deaths per hour lived, one run at a time and
 * without keeping the runs. With bases of 1 that is the plain mean. A zeroed one is empty. */
struct running_ratio {
    size_t count;
    double mean_amount, mean_base;
    double amount_squares, base_squares, products; /* summed, of deviations from the means */
};

void running_ratio_add(struct running_ratio *ratio, double amount, double base);
/* The sum of the amounts over that of the bases; NAN if that is 0. */
struct estimate running_ratio_estimate(const struct running_ratio *ratio);

/* Values that are NAN are left out. */
struct estimate estimate_of(const double *values, size_t count);
/* The t that |T| stays below with a probability of 95%. There is at least one degree of freedom. */
double student_t95(size_t degrees);
