/* When bytes that enter one direction of a link come out of it. This is arithmetic only, so the
 * proxy and the simulator treat a shape alike.
 *
 * A segment waits for the wire, takes its size over the bandwidth to get onto it, and then travels
 * for a delay drawn from the shape. The link carries a stream, as TCP does: nothing overtakes, and
 * a lost packet shows as the wait for its retransmission. */
#pragma once

#include "base/random.h"
#include "fault/link_shape.h"

/* Zeroed, the link is idle. */
struct link_timing {
    int64_t wire_free_ns;
    int64_t last_arrival_ns;
};

/* True if nothing gets through: the link is cut, or loses every packet. The caller holds the bytes,
 * and times them when the shape changes. */
bool link_stalls(const struct link_shape *shape);
bool link_shapes_equal(const struct link_shape *a, const struct link_shape *b);

/* When the segment's last byte arrives: not before `sent_ns`, nor before the previous segment.
 * The shape must not stall. One that has no randomness draws nothing. */
int64_t link_arrival_ns(struct link_timing *timing, const struct link_shape *shape,
                        struct random *random, size_t size, int64_t sent_ns);

/* The largest segment that still lets a stream flow evenly. */
size_t link_segment_bytes(const struct link_shape *shape);
/* How many bytes must be allowed under way for a sender to fill the link. */
size_t link_window_bytes(const struct link_shape *shape);
