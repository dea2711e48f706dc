#include "harness/sweep/statistics.h"

#include <math.h>

/* The probability that |T| < sqrt(degrees) * tan(angle). For whole degrees of freedom it is a
 * finite sum (Abramowitz and Stegun, 26.7.3 and 26.7.4), so nothing is approximated. */
static double central_probability(double angle, size_t degrees)
{
    double cosine = cos(angle), term = degrees % 2 ? cosine : 1, sum = 0;
    for (size_t power = degrees % 2; power + 2 <= degrees; power += 2) {
        sum += term;
        term *= cosine * cosine * (double)(power + 1) / (double)(power + 2);
    }
    return degrees % 2 ? (angle + sin(angle) * sum) / M_PI_2 : sin(angle) * sum;
}

double student_t95(size_t degrees)
{
    double low = 0, high = M_PI_2;
    for (int halvings = 0; halvings < 60; halvings++) {
        double middle = (low + high) / 2;
        *(central_probability(middle, degrees) < 0.95 ? &low : &high) = middle;
    }
    return sqrt((double)degrees) * tan(low);
}

struct estimate estimate_of(const double *values, size_t count)
{
    size_t seen = 0;
    double mean = 0, squares = 0;
    for (const double *value = values; value < values + count; value++) {
        if (isnan(*value))
            continue;
        double step = *value - mean;
        mean += step / (double)++seen;
        squares += step * (*value - mean);
    }
    if (seen < 2)
        return (struct estimate){seen, seen ? mean : NAN, NAN};
    double standard_error = sqrt(squares / (double)(seen - 1) / (double)seen);
    return (struct estimate){seen, mean, student_t95(seen - 1) * standard_error};
}
