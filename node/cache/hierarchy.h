/* The topology: a hypergraph of buses, and the levels and routes that follow from it.
 *
 * A storage has the height 0, and a cache one more than the lowest node that it shares a bus with.
 * Below a cache are its neighbours of lesser height, and below an actor its highest neighbours.
 * Where there are several, they partition the keys. */
#pragma once

#include "base/array.h"
#include "node/cache/operations.h"
#include "node/cache/options.h"
#include "node/core/core.h"

#define NOWHERE SIZE_MAX

enum {
    HIERARCHY_MAX_HEIGHT = 14 /* of a cache; a report's trail has room for so many */
};

struct tier {
    const char *name;
    uint64_t name_hash;
    const int64_t *options;
    enum cache_role role;
    size_t height; /* NOWHERE if no way leads to a storage */
    size_t family; /* the least member that buses connect it with; a family shares its keys */
    ARRAY(size_t) below;
};

struct hierarchy {
    struct tier *tiers; /* one for each member */
    size_t count;
    const struct bus *buses;
    size_t bus_count;
};

/* Only the members, their options and the buses of the config are read. They must outlive the
 * hierarchy, which lives in the arena. */
struct hierarchy hierarchy_of(const struct core_config *config, struct arena *arena);
/* An input error, with the member that it is about, unless every request has a way to a storage. */
bool hierarchy_check(const struct hierarchy *hierarchy, size_t *culprit, struct error *error);

/* The bus that two members use: the first of the smallest that has both. Or NOWHERE. */
size_t hierarchy_bus(const struct hierarchy *hierarchy, size_t one, size_t other);
/* The member below that is in charge of the key, or NOWHERE for a storage. If the key has a part in
 * braces, only that counts, so `{a}1` and `{a}2` stay together. */
size_t hierarchy_next(const struct hierarchy *hierarchy, size_t member, struct bytes key);
/* The same for all keys of a request; NOWHERE if they part ways. */
size_t hierarchy_route(const struct hierarchy *hierarchy, size_t member,
                       const struct binding *binding);
