/* `--mode docker`: a container for each node, on a network of the run's own.
 *
 * Each container holds an agent, so from there on this is the live cluster with every node on
 * another host. All that is made bears the run's label, and only that is removed. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/scenario/topology.h"

/* Fails unless an engine answers, and has the image. */
bool docker_check(struct error *error);
/* As in harness/cli/modes.h. The nodes' data goes with their containers. */
struct cluster *docker_open(const struct topology *topology, uint64_t seed, const char *directory,
                            struct error *error);
