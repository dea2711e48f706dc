/* The weights that a product form gives to a net's markings, summed over all that have the same
 * *levels*: the same number of tokens in each closed pool. Pools that share a station are
 * analysed together, as classes of one network. The open pool's level is always 0. */
#pragma once

#include "harness/model/queue/method.h"
#include "harness/model/queue/mva.h"
#include "harness/model/queue/rate_equations.h"

struct pool_group {
    struct mva mva;
    ARRAY(uint32_t) pools, stations; /* in the order that `mva` has them */
};

struct token_pool {
    uint32_t group, rank; /* the group is NO_INDEX if it has no places, or is open */
    /* The logarithm of what one more token multiplies the weight by, in the end, and the place
     * where it would wait. */
    double log_growth;
    uint32_t bottleneck;
};

struct pool_weights {
    const struct net *net;
    const struct place_loads *loads;
    struct token_pool *pools;
    ARRAY(struct pool_group) groups;
};

/* Fails if the open traffic alone is too much for a station. Call pools_free in any case. */
bool pools_prepare(struct pool_weights *weights, const struct rate_equations *equations,
                   const struct place_loads *loads, struct arena *arena, struct error *error);
void pools_free(struct pool_weights *weights);
/* Makes the two below ready for these levels, and all lower ones. */
bool pools_cover(struct pool_weights *weights, const uint32_t *levels, struct error *error);
double pools_log_weight(const struct pool_weights *weights, const uint32_t *levels);
/* Adds the tokens and the busy shares at these levels, times their chance. */
void pools_accumulate(const struct pool_weights *weights, const uint32_t *levels, double chance,
                      struct net_averages *averages);

/* Loads within rounding of this much are taken to reach it. */
#define FULL_LOAD (1 - 1e-10)
