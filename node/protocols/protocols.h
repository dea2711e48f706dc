/* The one list of cores, and the reading of their names and options from YAML. */
#pragma once

#include "base/yaml/tree.h"
#include "node/core/core.h"

/* Ends with NULL. The first is the default. */
extern const struct core_type *const protocols[];

/* An unknown name is an input error, with the nearest valid one. */
const struct core_type *protocol_find(const char *name, struct error *error);
/* Gives one value for each of the type's options: the map's, or else the default. `map` may be
 * NULL. The values live in the arena. */
int64_t *protocol_read_options(const struct core_type *type, const struct yaml *map,
                               struct arena *arena, struct error *error);
/* A map of every option, which protocol_read_options reads back. */
struct yaml *protocol_write_options(const struct core_type *type, const int64_t *values,
                                    struct arena *arena);

/* The same for one node's own options. Its map may also have `other_keys`, which end with NULL. */
int64_t *protocol_read_node_options(const struct core_type *type, const struct yaml *map,
                                    const char *const *other_keys, struct arena *arena,
                                    struct error *error);
/* Leaves out those at their defaults, unless `always` has their bits. */
struct yaml *protocol_write_node_options(const struct core_type *type, const int64_t *values,
                                         uint32_t always, struct arena *arena);
