/* A picture of who sends to whom: a ring of nodes, or for many nodes a matrix. */
#pragma once

#include "harness/plot/plot.h"

struct graph {
    const char *title;
    size_t node_count;
    const char *const *names;
    const char *const *troubles; /* for each node, a word such as "down", or NULL; or NULL */
    /* Indexed [from * node_count + to]: 0 for no edge, or else its kind, counting from 1. */
    const uint8_t *edges;
    /* Each has a name, marks and a colour. The first is the ordinary one, and is drawn thinner. */
    const struct series *kinds;
    size_t kind_count;
};

void graph_draw(struct buffer *to, const struct graph *graph);
