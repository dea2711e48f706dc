/* The few operations that show a failure, laid out for a picture: the one that is stuck, those that
 * overlap it, and the end of the longest order. If an earlier state would have suited it, also the
 * operations that made and ended the last such state. */
#pragma once

#include "harness/linearize/linearize.h"

#define WINDOW_MOST_BARS 14

/* Every text is printable. */
struct window_bar {
    const struct linear_operation *operation;
    const char *client, *label;
    size_t place;      /* in the longest order, from 1; or 0 */
    const char *state; /* that it leaves there; NULL if it has no place, or the model cannot say */
    /* Ranks among the starts and ends in the window. An open one ends at `instant_count`. */
    size_t from, to;
};

struct linear_window {
    struct window_bar bars[WINDOW_MOST_BARS]; /* by start */
    size_t bar_count, instant_count;
    const struct window_bar *stuck;
    const struct window_bar *spoiler; /* ended the last state that suited it; or NULL */
    const char *last_state;           /* after the longest order, or NULL */
    size_t hidden_count;              /* closed operations that overlap it, and found no room */
};

/* The result is a failure. */
const struct linear_window *linear_window_of(const struct linear_result *result,
                                             struct arena *arena);
/* What became of a bar, as in "#12, leaves 3". */
const char *linear_window_fate(const struct linear_window *window, const struct window_bar *bar,
                               struct arena *arena);
