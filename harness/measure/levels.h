/* The levels at which a node's resources stood in each part of a run. A level is the median of the
 * samples, so a burst does not move it. */
#pragma once

#include "harness/measure/measurements.h"

extern const char *const resource_names[RESOURCE_COUNT];

struct level {
    size_t count; /* of samples; with none, the rest is 0 */
    uint64_t median, most;
};

/* Parts `first` to `last`, counted from 0, of `count` equal parts of the run. */
struct stretch {
    int first, last, count;
};

/* The time of the last sample that has resources, on any node. 0 if there is none, as in the
 * simulator. */
int64_t levels_end_ns(const struct observations *observed, size_t node_count);
struct level level_of(const struct node_series *series, enum resource resource,
                      struct stretch stretch, int64_t end_ns);
