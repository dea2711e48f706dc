/* A sparse continuous-time Markov chain, and where it spends its time in the long run. Narrow
 * chains are solved by elimination (markov_band.c), and others by multilevel aggregation
 * (markov_levels.c). Neither subtracts, so rates far apart cost no digits. */
#pragma once

#include <stdint.h>

#include "base/array.h"
#include "base/error.h"

/* A zeroed one is empty. Its arcs are listed by state. */
struct markov {
    ARRAY(uint32_t) ends;   /* where each state's arcs end; its count is the chain's */
    ARRAY(uint32_t) others; /* the state at each arc's other end */
    ARRAY(double) rates;
};

static inline uint32_t markov_first_arc(const struct markov *chain, size_t state)
{
    return state ? chain->ends.items[state - 1] : 0;
}

/* Add the arcs out of state 0, end it, and so on. An arc from a state to itself is dropped. */
void markov_add_arc(struct markov *chain, size_t to, double rate);
void markov_end_state(struct markov *chain);
void markov_free(struct markov *chain);

struct markov_outcome {
    double *shares;        /* of time, for each state. The caller frees it */
    size_t closed_classes; /* sets of states that are never left */
    bool returns;          /* whether state 0 is in one */
    double return_chance;  /* if it is not: that it is ever visited again */
};

/* For a start in state 0, from which every state can be reached. Frees the chain. */
bool markov_solve(struct markov *chain, struct markov_outcome *outcome, struct error *error);

/* These take an irreducible chain whose lists are of the arcs *into* each state. */

/* The farthest that an arc reaches in the numbering, but for those into state 0. */
size_t markov_bandwidth(const struct markov *inward);
void markov_solve_band(const struct markov *inward, size_t bandwidth, double *shares);
bool markov_solve_levels(const struct markov *inward, double *shares, struct error *error);
