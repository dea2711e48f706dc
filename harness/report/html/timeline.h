/* The inside of a timeline: a lane for each node, and above them a flag for each step. */
#pragma once

#include "harness/plot/canvas.h"
#include "harness/report/html/sheet.h"

/* Above a node's line are its operations, and below it what arrived. */
enum side {
    SIDE_OPERATIONS,
    SIDE_ARRIVALS,
    SIDE_COUNT,
};

/* The top of the first lane is at a y of 0. */
struct lane_chart {
    const struct sheet *sheet;
    struct buffer *to;
    const struct selection *selection;
    size_t event_count, lane_count, column_count;
    struct scale x;
    double lane_height, column_width;
    uint64_t *counts; /* by side, lane and column */
    uint64_t total[SIDE_COUNT], most[SIDE_COUNT];
};

static inline const struct history_event *timeline_event(const struct lane_chart *line,
                                                         size_t index)
{
    return &line->sheet->run->history->events
                .items[line->selection ? line->selection->items[index] : index];
}

static inline double timeline_middle(const struct lane_chart *line, size_t lane)
{
    return ((double)lane + 0.5) * line->lane_height;
}

struct flags {
    struct buffer markup;
    double height;
    size_t missed; /* faults and failures that found no room */
};

struct flags timeline_flags(const struct lane_chart *line);
