/* Plots as inline SVG, which shows without scripts, and outside its page too. Describe one and draw
 * it; all that is left zero has a sensible default, and every string may be any bytes.
 *
 *     struct point points[] = {{.x = 1, .y = 20e6, .low = 18e6, .high = 22e6}, ...};
 *     struct series series = {"p50", MARK_LINE | MARK_POINTS | MARK_ERROR_BARS, points, 3};
 *     plot_draw(&page, &(struct plot){.title = "Propagation", .x = {"copies", UNIT_COUNT},
 *                                     .y = {"latency", UNIT_NANOSECONDS},
 *                                     .series = &series, .series_count = 1}); */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "base/histogram.h"
#include "harness/plot/axis.h"

enum mark {
    MARK_LINE = 1 << 0,
    MARK_STEPS = 1 << 1,      /* each y holds until the next x */
    MARK_POINTS = 1 << 2,     /* shapes differ as colours do, for print in grey */
    MARK_BARS = 1 << 3,       /* over categories */
    MARK_BAND = 1 << 4,       /* shades from low to high */
    MARK_ERROR_BARS = 1 << 5, /* from low to high */
    MARK_DASHED = 1 << 6,     /* with a line or steps */
};

/* A y of NAN leaves a gap, and a low or high of NAN leaves out the interval. */
struct point {
    double x, y, low, high;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it is ordered to be written inline */
struct series {
    const char *name; /* for the legend; or NULL */
    unsigned marks;
    const struct point
        *points; /* in the order of x. All are drawn, so give at most a few hundred */
    size_t count;
    unsigned colour; /* from 1, in a palette safe for the colour-blind; 0 goes by its position */
};

/* A stretch of x to tint, such as a fault. */
struct shade {
    struct span span;
    const char *label; /* shown on hovering */
};

struct plot {
    const char *title, *caption; /* above it and below it; or NULL */
    struct axis x, y;
    const struct series *series;
    size_t series_count;
    const struct shade *shades;
    size_t shade_count;
    bool is_aligned; /* over categories, series are not set side by side */
    bool is_wide;    /* a page's width, and not half of it */
    bool is_low;     /* for one of several over the same x */
};

/* Appends a <figure>. One with no points says so. */
void plot_draw(struct buffer *to, const struct plot *plot);

/* A histogram's distribution as a line: x is a value, and y the share of values up to it. A y axis
 * of AXIS_TAIL shows its high percentiles. */
struct series plot_distribution(const char *name, const struct histogram *histogram,
                                struct arena *arena);

/* More series than there are colours become two, in place: their range and their median. They must
 * have the same x's. Gives the new count. */
size_t plot_condense(struct series *series, size_t count, struct arena *arena);
