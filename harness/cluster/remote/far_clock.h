/* Another host's steady clock, in terms of ours. The two need not agree on anything but their rate.
 *
 * Every request is a sample. The host says when it got the request and when it answered, and the
 * rest of the round trip is taken to be half on the way there and half on the way back. So an
 * estimate is off by half the difference between the two ways, and at most by half that round trip.
 * The best sample is kept until a better one comes, and it gets worse as the clocks may drift. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zeroed, it has no sample. */
struct far_clock {
    bool is_set;
    int64_t ahead_ns;       /* of ours */
    int64_t uncertainty_ns; /* at `sampled_ns` */
    int64_t sampled_ns;
};

struct round_trip {
    int64_t sent_ns, answered_ns;    /* on our clock */
    int64_t received_ns, replied_ns; /* on the host's */
};

void far_clock_sample(struct far_clock *clock, struct round_trip trip);

static inline int64_t far_clock_to_ours(const struct far_clock *clock, int64_t time_ns)
{
    return time_ns - clock->ahead_ns;
}
