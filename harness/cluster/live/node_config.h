/* Writes a node's configuration file, which docs/node.md describes. */
#pragma once

#include "harness/cluster/live/links.h"
#include "proto/net/identity.h"

struct node_plan {
    const struct topology *topology;
    size_t node;
    const struct links *links; /* needed only if it dials a node that has no address */
    struct identity_files identity;
    const char *directory;       /* NULL for the file's own */
    const char *listen, *access; /* or NULL */
};

bool node_config_write(const char *path, const struct node_plan *plan, struct error *error);
