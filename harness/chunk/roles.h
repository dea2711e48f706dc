/* Who is who in a cluster of the chunk protocol. `nodes` gives the chunkservers; a master and
 * clients are added, and every node is joined to every other, but no client to a client. */
#pragma once

#include "harness/scenario/topology.h"

bool chunk_complete_topology(struct topology *topology, const struct topology_source *source,
                             struct error *error);
bool chunk_is_client(const struct topology *topology, size_t node);
bool chunk_is_server(const struct topology *topology, size_t node);
