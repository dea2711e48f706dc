/* Distributions of whole numbers, for the sizes and keys of a workload. */
#pragma once

#include "base/random.h"

enum distribution_kind {
    DISTRIBUTION_NONE, /* not given */
    DISTRIBUTION_FIXED,
    DISTRIBUTION_UNIFORM,
    DISTRIBUTION_LOG_NORMAL,
    DISTRIBUTION_ZIPF,
};

/* Values are below 2^53. */
struct distribution {
    enum distribution_kind kind;
    uint64_t value; /* the fixed one, the least of a uniform one, or a log-normal one's median */
    uint64_t most;  /* a log-normal draw that is larger is cut down to this */
    /* The deviation of a log-normal one's logarithm; or, for Zipf, k from 1 to `most` has a weight
     * of k to the minus this. */
    double shape;
};

uint64_t distribution_draw(const struct distribution *distribution, struct random *random);
