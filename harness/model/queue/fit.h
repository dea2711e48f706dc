/* The routing that gives each building block a product form: section 6.2.2 of Harrison and Lladó.
 *
 * Under a closed workload, the stripes of one disk keep their shares, and those of the others
 * follow. Under an open one the flow into the block is fixed too, so the stripes of one disk keep
 * only their proportions. Either way, all of a block's stripes must lead on alike. */
#pragma once

#include "harness/model/queue/net.h"

struct fitted_stripe {
    const char *block;
    const char *id; /* of the transition that serves it */
    size_t size;
    double given, fitted; /* its share of the block's requests */
};

struct fitted_routing {
    ARRAY(struct fitted_stripe) stripes; /* by block, and then by size */
};

/* Changes the weights and rates with which a finished net's blocks are entered. */
bool fit_routing(struct net *net, struct fitted_routing *routing, struct error *error);
