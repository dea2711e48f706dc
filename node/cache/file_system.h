/* The guards and effects of a small file system, whose tree is in relations: (root, {r}, {}),
 * (dir, {parent}, {child}) and (file, {parent}, {child}). */
#pragma once

#include "node/cache/operations.h"

const char *file_system_may_add(const struct binding *binding, const struct bytes *states);
const char *file_system_may_remove(const struct binding *binding, const struct bytes *states);
const char *file_system_may_list(const struct binding *binding, const struct bytes *states);

void file_system_add_root(struct buffer *to, const struct binding *binding,
                          const struct bytes *states);
void file_system_add(struct buffer *to, const struct binding *binding, const struct bytes *states);

/* The children, as in "dir 1, file 3": directories first, and then by size and bytes of the key. */
struct bytes file_system_list(struct buffer *room, const struct binding *binding,
                              const struct bytes *states);
