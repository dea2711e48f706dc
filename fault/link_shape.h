/* How one direction of a link treats the bytes that cross it. Zeroed, it does nothing to them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum delay_kind {
    DELAY_CONSTANT,
    DELAY_NORMAL,
    DELAY_EXPONENTIAL,
};

struct link_shape {
    enum delay_kind delay_kind;
    int64_t latency_ns;       /* the mean */
    int64_t deviation_ns;     /* for DELAY_NORMAL */
    int64_t jitter_ns;        /* a uniform draw from [-jitter, jitter] is added */
    uint64_t bits_per_second; /* 0 for no limit */
    double loss;              /* the share of segments that wait for a retransmission */
    bool cut;                 /* bytes wait, silently, until the link is whole again */
};
