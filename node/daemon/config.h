/* A node's configuration file, which docs/node.md describes. */
#pragma once

#include "node/core/core.h"
#include "proto/net/identity.h"

struct node_config {
    const struct core_type *type;
    struct core_config core;
    const char *const *addresses; /* one for each peer; NULL for one that we cannot dial */
    const char *path;             /* of this file */
    const char *directory;
    const char *listen, *access; /* NULL if it was not given */
    struct identity_files tls;
    int64_t heartbeat_ns, timeout_ns;
};

/* Everything in the result lives in the arena. Errors are input errors, with their position. */
bool node_config_load(const char *path, struct arena *arena, struct node_config *config,
                      struct error *error);
