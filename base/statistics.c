#include "base/statistics.h"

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

/* Abramowitz and Stegun, 26.7.5. From 30 degrees on it is right to seven digits. */
static double t95_by_series(double degrees)
{
    const double z = 1.959963984540054, zz = z * z;
    double first = (zz + 1) / 4, second = ((5 * zz + 16) * zz + 3) / 96;
    double third = (((3 * zz + 19) * zz + 17) * zz - 15) / 384;
    double fourth = ((((79 * zz + 776) * zz + 1482) * zz - 1920) * zz - 945) / 92160;
    return z * (1 + (first + (second + (third + fourth / degrees) / degrees) / degrees) / degrees);
}

double student_t95(size_t degrees)
{
    if (degrees >= 30)
        return t95_by_series((double)degrees);
    double low = 0, high = M_PI_2;
    for (int halvings = 0; halvings < 60; halvings++) {
        double middle = (low + high) / 2;
        *(central_probability(middle, degrees) < 0.95 ? &low : &high) = middle;
    }
    return sqrt((double)degrees) * tan(low);
}

void running_ratio_add(struct running_ratio *ratio, double amount, double base)
{
    double amount_step = amount - ratio->mean_amount, base_step = base - ratio->mean_base;
    ratio->count++;
    ratio->mean_amount += amount_step / (double)ratio->count;
    ratio->mean_base += base_step / (double)ratio->count;
    ratio->amount_squares += amount_step * (amount - ratio->mean_amount);
    ratio->base_squares += base_step * (base - ratio->mean_base);
    ratio->products += amount_step * (base - ratio->mean_base);
}

struct estimate running_ratio_estimate(const struct running_ratio *ratio)
{
    size_t count = ratio->count;
    double mean = ratio->mean_base > 0 ? ratio->mean_amount / ratio->mean_base : NAN;
    if (count < 2 || isnan(mean))
        return (struct estimate){count, mean, NAN};
    /* The spread of amount - mean * base, which rounding may take just below zero. */
    double squares = fmax(0, ratio->amount_squares - 2 * mean * ratio->products +
                                 mean * mean * ratio->base_squares);
    double standard_error = sqrt(squares / (double)(count - 1) / (double)count) / ratio->mean_base;
    return (struct estimate){count, mean, student_t95(count - 1) * standard_error};
}

struct estimate estimate_of(const double *values, size_t count)
{
    struct running_ratio ratio = {0};
    for (size_t i = 0; i < count; i++) {
        if (!isnan(values[i]))
            running_ratio_add(&ratio, values[i], 1);
    }
    return running_ratio_estimate(&ratio);
}
