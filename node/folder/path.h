/* The path of something in a tree whose members know only their parents. */
#pragma once

#include "base/buffer.h"

/* `climb` gives the name of `*at` and moves to its parent, or gives NULL at the root. */
void path_append(struct buffer *to, const void *leaf, const char *(*climb)(const void **at));
