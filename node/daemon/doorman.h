/* The process that serves the access port of a node that runs by hand. It is apart from the node
 * because LMDB lets a process open a database only once, and it ends when the node does. */
#pragma once

#include <sys/types.h>

#include "node/daemon/config.h"

/* Forks, so call it before any thread starts. Gives the process, or -1. The two descriptors are the
 * node's own, and are closed in the child. */
pid_t doorman_start(const struct node_config *config, const struct identity *identity,
                    int node_listener, int directory_lock, struct error *error);
/* Does nothing unless the process is positive. */
void doorman_stop(pid_t doorman);
