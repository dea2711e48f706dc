/* RCAT's rate equations, and Proposition 1 of Harrison and Lladó, read off any net.
 *
 * The transitions that take the same tokens form a *stage*: a queue, a stripe of a building block,
 * a choice of route, or, if they take nothing, the world outside. Each transition must give what
 * some stage takes. The rate equations then say that the flow into each stage equals the flow out.
 * A *circuit* is a set of stages that exchange flow; a closed one's flows are known but for a
 * factor. A stage's *load* is its flow over its rate. There is a product form if the places can be
 * given loads so that every stage's load is the product of its places'. */
#pragma once

#include "harness/model/queue/net.h"

struct net_stage {
    const struct net_transition *first; /* of its transitions. Its inputs are the stage's */
    double rate;                        /* of all of them together */
    double flow;                        /* summed over a closed circuit, 1 */
    uint32_t circuit;
};

struct rate_equations {
    const struct net *net;
    ARRAY(struct net_stage) stages; /* in the order of net_bag_compare */
    uint32_t *stage_of;             /* for each transition; NO_INDEX if it never fires */
    bool *is_routing;               /* for each place: whether immediate transitions empty it */
    size_t circuit_count;
    uint32_t open_circuit; /* the one with the world outside; or NO_INDEX */
};

/* Declines, naming the condition that fails, if the net does not have that shape. */
bool rate_equations_solve(struct rate_equations *equations, const struct net *net,
                          struct arena *arena, struct error *error);

/* A token moves freely among the places that one circuit serves singly, so these are a *pool*,
 * numbered as the circuit is. Any other place is a pool of its own. */
struct place_loads {
    double *logs;      /* of each place's load */
    uint32_t *pool_of; /* NO_INDEX for a place that only routes */
    size_t pool_count;
    size_t checked_count; /* of stages with several tokens */
};

/* Declines, naming the stage, if Proposition 1 fails. */
bool place_loads_solve(struct place_loads *loads, const struct rate_equations *equations,
                       struct arena *arena, struct error *error);

/* Union-find: the one that stands for the item's set. */
uint32_t set_leader(uint32_t *leaders, uint32_t item);
