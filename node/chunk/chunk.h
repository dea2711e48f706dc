/* The chunk protocol: a master, chunkservers and clients, after GFS, with parity groups. One core
 * type runs all three, by the node's role. docs/chunk.md explains it. */
#pragma once

#include "node/chunk/options.h"

extern const struct core_type chunk_core;
