/* A topology as a Compose file, for `docker compose` and `docker-compose` 1.29, or as a stack for
 * `docker stack deploy`. docs/docker.md describes both. */
#pragma once

#include "harness/scenario/topology.h"

/* Appends the file. An input error if a node has an address of its own. */
bool compose_write(struct buffer *to, const struct topology *topology, bool for_swarm,
                   struct arena *arena, struct error *error);
