/* The one row that holds a node's vectors and clocks. A store that has it is bound to a folder. */
#pragma once

#include "node/folder/catalog.h"

struct meta {
    bool exists;
    int64_t surveyed_ns;
};

bool meta_load(struct catalog *catalog, struct meta *meta, struct error *error);
void meta_save(const struct catalog *catalog, int64_t surveyed_ns);
