/* The agent keeps one node running on its host, the resident, and lends the host to runs: it then
 * stops the resident, and runs a scenario's node in its place, with every fault, until the harness
 * hangs up. It needs no privilege, and can be a container's first process. */
#pragma once

#include "harness/scenario/topology.h"

struct agent_settings {
    const char *name; /* whose keys it has; also the resident's */
    const char *keys, *directory, *listen;
    const struct topology *topology; /* the resident's, or NULL for none */
    bool testbed;                    /* it opens the access port, and so can be borrowed */
};

/* Runs until SIGTERM, SIGINT or SIGHUP. Fails if the resident ends by itself. */
bool agent_run(const struct agent_settings *settings, struct error *error);
