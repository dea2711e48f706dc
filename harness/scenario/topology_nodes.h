/* The `nodes` of a topology's file: their names, settings and options. */
#pragma once

#include "harness/scenario/topology.h"

/* The topology has its protocol. */
bool topology_nodes_parse(struct topology *topology, const struct yaml *nodes, struct arena *arena,
                          struct error *error);
struct yaml *topology_nodes_to_yaml(const struct topology *topology, struct arena *arena);

extern const struct form topology_nodes_form;
