/* What may be done to a simulated node: from a start to a power cut. */
#pragma once

#include "harness/cluster/cluster.h"

/* The `act` of struct cluster. */
bool sim_act(struct cluster *self, size_t node, enum node_action action, struct error *error);
