/* Finding a file's bytes in a chunkserver's store, for the step `corrupt`. */
#pragma once

#include "harness/protocol/protocol.h"

/* The `find_content` of struct protocol. It takes a chunk of the file, or else a parity of one. */
bool chunk_find_content(struct cluster *cluster, const struct topology *topology, size_t node,
                        const char *path, struct damage *damage, struct arena *arena,
                        struct error *error);
