/* How a node lives in a container, under Compose and under `--mode docker` alike. */
#pragma once

#include "harness/scenario/topology.h"

#define CONTAINER_IMAGE "replibed" /* unless REPLIBED_IMAGE names another */
#define CONTAINER_USER "1000"      /* as in docker/Dockerfile */
#define CONTAINER_PORT "7000"
#define CONTAINER_ACCESS_PORT "7001"
#define CONTAINER_PAGE_PORT "7080"
/* Follows a node's name in its host name, since a name such as "1" would read as an address. */
#define CONTAINER_DOMAIN ".internal"

/* A copy in which each node is under an agent in its container. `who` is for the error that a
 * node with an address of its own gives. */
bool container_topology(struct topology *copy, const struct topology *topology, const char *who,
                        struct arena *arena, struct error *error);
