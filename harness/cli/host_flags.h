/* --agents and --keys, and the variables that stand in for them. */
#pragma once

#include "harness/cli/command.h"

/* Sets the topology's keys. The agents take the nodes that have no address, in order. */
bool flag_hosts(const struct invocation *invocation, struct topology *topology, bool may_use_agents,
                struct error *error);
