/* The words that stand for nodes in a file, found before the nodes are known. Whatever is malformed
 * is passed over, and left for the parser to refuse. Any tree may be NULL. */
#pragma once

#include "base/yaml/tree.h"

struct mentions {
    const struct yaml **items;
    size_t count, capacity;
};

void mentions_in_links(struct mentions *mentions, const struct yaml *links, struct arena *arena);
void mentions_in_steps(struct mentions *mentions, const struct yaml *steps, struct arena *arena);
