/* What all the nodes of a cluster must agree on: the order of members, their options, and the
 * buses. A topology and a node's configuration write buses alike. */
#pragma once

#include "base/yaml/tree.h"
#include "node/core/core.h"

/* Reads `list`, which may be NULL, into the buses of a configuration that has its members. */
bool layout_read_buses(struct core_config *config, const struct yaml *list, struct arena *arena,
                       struct error *error);
struct yaml *layout_write_buses(const struct core_config *config, struct arena *arena);
/* 0 for a protocol with a folder, which knows its members by name alone. */
uint64_t layout_hash(const struct core_type *type, const struct core_config *config);
