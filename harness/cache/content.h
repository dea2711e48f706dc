/* Finding a key's value in a node's store, for the step `corrupt`. */
#pragma once

#include "harness/protocol/protocol.h"

/* The `find_content` of struct protocol. */
bool cache_find_content(struct cluster *cluster, const struct topology *topology, size_t node,
                        const char *path, struct damage *damage, struct arena *arena,
                        struct error *error);
