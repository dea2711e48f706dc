/* Finds the way into a cluster that `replibed up` has left running. */
#pragma once

#include "harness/client/shelf.h"

struct foothold {
    struct shelf *cluster, *machine;
    const char *protocol, *node;
};

/* With no node, it takes the first that can serve. Close it either way. */
bool foothold_gain(struct foothold *foothold, struct errand *errand, const char *directory,
                   const char *node, struct error *error);
void foothold_close(struct foothold *foothold);
