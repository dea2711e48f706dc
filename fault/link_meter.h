/* What one direction of a link really gave, worked out from when its segments came out.
 *
 * The delay is from when a segment was on the wire until it was handed over, so it leaves out the
 * wait behind others. The bandwidth is that of the segments which did wait: their bytes, over the
 * time between each and the one before. Only they show what the link can carry. */
#pragma once

#include <stddef.h>

#include "fault/link_shape.h"

/* Zeroed, it has seen nothing. */
struct link_reading {
    uint64_t carried_bytes; /* all that came out, whether its time was of use or not */
    uint64_t segments, bytes;
    double delay_sum_ns;
    int64_t least_delay_ns, most_delay_ns;
    uint64_t busy_bytes;
    int64_t busy_ns;
    uint64_t late_segments; /* by more than 1 ms, and more than 2% of their delay */
    int64_t most_late_ns;
};

struct link_meter {
    struct link_reading reading;
    int64_t departed_ns, delivered_ns; /* of the last segment; 0 after a gap */
};

struct link_trip {
    int64_t entered_ns;
    int64_t departed_ns; /* when its last byte was on the wire */
    int64_t due_ns;
};

void link_meter_add(struct link_meter *meter, const struct link_trip *trip, size_t size,
                    int64_t delivered_ns);
/* For a segment whose time says nothing of the link, as when the receiver had no room for it. */
void link_meter_skip(struct link_meter *meter);
/* Gives the reading, and starts a new one. */
struct link_reading link_meter_take(struct link_meter *meter);

void link_reading_merge(struct link_reading *into, const struct link_reading *other);
/* The mean; 0 with no segments. */
int64_t link_reading_delay_ns(const struct link_reading *reading);
/* 0 if the link was not full for long enough to tell. */
uint64_t link_reading_bits_per_second(const struct link_reading *reading);
