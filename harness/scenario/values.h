/* Quantities as YAML scalars, in the form that base/yaml/access.h reads back. */
#pragma once

#include "base/yaml/tree.h"

struct yaml *value_of_count(struct arena *arena, uint64_t count);
struct yaml *value_of_number(struct arena *arena, double number);
struct yaml *value_of_duration(struct arena *arena, int64_t duration_ns);
struct yaml *value_of_size(struct arena *arena, uint64_t bytes);
struct yaml *value_of_bandwidth(struct arena *arena, uint64_t bits_per_second);

/* The items of a list; or, so that a user may leave out the brackets around one, the node itself.
 */
size_t value_item_count(const struct yaml *node);
const struct yaml *value_item(const struct yaml *node, size_t index);

/* A path from a file that is in `directory`. */
const char *value_resolve_path(struct arena *arena, const char *directory, const char *path);
const char *value_directory_of(struct arena *arena, const char *path);
