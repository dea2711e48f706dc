/* `replibed-node --check`: asks a running node for its status, with that node's own certificate. */
#pragma once

#include "node/daemon/config.h"

/* Fails unless the node of this configuration answers at `listen`, and is not halted. */
bool health_check(const struct node_config *config, struct error *error);
