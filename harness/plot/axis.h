/* An axis says how to show one dimension. Fitted to some data and some pixels it becomes a scale,
 * which places values and knows its ticks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "harness/plot/quantity.h"

enum axis_kind {
    AXIS_LINEAR, /* takes in zero, unless it is `tight` */
    AXIS_LOG,    /* what is not positive is drawn at its low end */
    AXIS_TAIL,   /* for shares below 1, with 90%, 99% and 99.9% evenly spaced */
};

struct span {
    double from, to;
};

/* A zeroed one is linear, for plain numbers, and fits the data. */
struct axis {
    const char *label; /* without the unit, which the ticks carry */
    enum unit unit;
    enum axis_kind kind;
    bool tight;
    struct span range; /* if it is not empty, exactly this is shown */
    /* If set, the values 0, 1, … stand for these. */
    const char *const *categories;
    size_t category_count;
    /* Stretches of a linear axis, in order and inside its range, to draw as narrow breaks. The
     * ticks after a break count from its end. */
    const struct span *folds;
    size_t fold_count;
};

enum {
    AXIS_MOST_FOLDS = 8,
    AXIS_MOST_TICKS = 48,
};

struct tick {
    double pixel;
    struct quantity label; /* empty for a minor tick */
};

struct scale {
    const struct axis *axis;
    struct span values, pixels;
    /* A linear scale is straight between these. Folds lie between knots 1 and 2, 3 and 4, … */
    struct knot {
        double value, pixel;
    } knots[2 * AXIS_MOST_FOLDS + 2];
    size_t knot_count;
    struct tick ticks[AXIS_MOST_TICKS];
    size_t tick_count;
};

/* `data` is the least and greatest value, or has from > to if there are none. Labelled ticks come
 * about `spacing` pixels apart. The axis must outlive the scale. */
void scale_fit(struct scale *scale, const struct axis *axis, struct span data, struct span pixels,
               double spacing);
/* What lies outside the scale goes to its nearer end. */
double scale_place(const struct scale *scale, double value);
/* The inverse, for a linear scale. */
double scale_value_at(const struct scale *scale, double pixel);
