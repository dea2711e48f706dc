/* The mean of independent runs, and its 95% confidence interval by Student's t. */
#pragma once

#include <stddef.h>

struct estimate {
    size_t count;
    double mean; /* NAN with no values */
    double ci95; /* half of the interval's width; NAN with fewer than two */
};

/* Values that are NAN are left out. */
struct estimate estimate_of(const double *values, size_t count);
/* The t that |T| stays below with a probability of 95%. There is at least one degree of freedom. */
double student_t95(size_t degrees);
