/* Typed reads from a YAML tree. Each failure is an input error at the value's position.
 *
 * A NULL node, as yaml_get gives for an absent key, succeeds and leaves the result as it was. So
 * set a default, and then read over it; yaml_require is for keys that must be there. */
#pragma once

#include "base/yaml/tree.h"

/* `what` names the value in the message: "WHAT must be a list". */
bool yaml_expect(const struct yaml *node, enum yaml_kind kind, const char *what,
                 struct error *error);
/* The node is a map, and has no key but these, which end with NULL. */
bool yaml_check_keys(const struct yaml *map, const char *what, const char *const *keys,
                     struct error *error);
/* "WHAT needs 'KEY'" */
bool yaml_require(const struct yaml *map, const char *what, const char *key, struct error *error);

/* Text with no NUL in it. It stays the tree's. */
bool yaml_as_text(const struct yaml *node, const char **text, struct error *error);
bool yaml_as_bytes(const struct yaml *node, struct bytes *bytes, struct error *error);
bool yaml_as_bool(const struct yaml *node, bool *value, struct error *error);
/* A count of SIZE_MAX means up to a NULL. A wrong word is answered with the nearest one. */
bool yaml_as_choice(const struct yaml *node, const char *const *words, size_t count,
                    const char *what, size_t *index, struct error *error);

/* As in base/units.h. */
bool yaml_as_count(const struct yaml *node, uint64_t *count, struct error *error);
bool yaml_as_number(const struct yaml *node, double *number, struct error *error);
bool yaml_as_share(const struct yaml *node, double *share, struct error *error);
bool yaml_as_duration(const struct yaml *node, int64_t *duration_ns, struct error *error);
bool yaml_as_offset(const struct yaml *node, int64_t *offset_ns, struct error *error);
bool yaml_as_size(const struct yaml *node, uint64_t *bytes, struct error *error);
bool yaml_as_bandwidth(const struct yaml *node, uint64_t *bits_per_second, struct error *error);
