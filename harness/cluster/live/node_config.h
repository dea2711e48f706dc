/* Writes a node's configuration file, which docs/node.md describes, and issues its certificate. */
#pragma once

#include "harness/cluster/live/links.h"
#include "harness/cluster/live/node_home.h"

bool node_config_write(const struct node_home *home, const struct topology *topology, size_t node,
                       const struct links *links, const char *authority_directory,
                       struct error *error);
