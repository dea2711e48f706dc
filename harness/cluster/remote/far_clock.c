#include "harness/cluster/remote/far_clock.h"

enum {
    DRIFT_DIVISOR = 10000, /* 100 parts in a million, which is twice a poor crystal's error */
};

void far_clock_sample(struct far_clock *clock, struct round_trip trip)
{
    int64_t one_way_ns =
        ((trip.answered_ns - trip.sent_ns) - (trip.replied_ns - trip.received_ns)) / 2;
    int64_t drift_ns = (trip.answered_ns - clock->sampled_ns) / DRIFT_DIVISOR;
    if (clock->is_set && one_way_ns > clock->uncertainty_ns + drift_ns)
        return;
    *clock = (struct far_clock){
        .is_set = true,
        .ahead_ns = trip.received_ns - (trip.sent_ns + one_way_ns),
        .uncertainty_ns = one_way_ns,
        .sampled_ns = trip.answered_ns,
    };
}
