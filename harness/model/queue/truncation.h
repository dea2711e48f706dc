/* How an unbounded net is cut down. Each place that is known to grow has a bound, and a marking is
 * kept if its tokens, each divided by its place's bound, sum to at most 1. That has far fewer
 * markings than a box, and loses about as much on every side. */
#pragma once

#include "harness/model/queue/rules.h"

struct truncation {
    const struct firing_rules *rules;
    bool *may_grow;   /* for each place: neither a capacity nor inhibitor arcs stop it */
    uint32_t *bounds; /* 0 for a place not known to grow */
    ARRAY(uint32_t) growing;
    double depth;       /* at its bound, a place's tail should have fallen by e to this power */
    size_t most_states; /* once any place is known to grow */
    struct arena *arena;
};

/* Starts with the places that sources feed. */
struct truncation truncation_new(const struct firing_rules *rules, size_t most_states,
                                 struct arena *arena);
/* If `later`, reached from `earlier`, has fewer tokens only in places that are known to grow, then
 * those that gained grow too, and so do those that they feed. Gives whether that is news. */
bool truncation_learn(struct truncation *truncation, const uint32_t *earlier,
                      const uint32_t *later);
/* From 0 for the empty marking to 1 at the edge. */
double truncation_extent(const struct truncation *truncation, const uint32_t *marking);
/* Moves the bounds out to suit these means, but for at most about `room` times the markings. */
void truncation_widen(struct truncation *truncation, const double *means, double room);
