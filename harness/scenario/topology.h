/* A topology: the protocol, the nodes, who sends to whom, and over what links. It is plain data in
 * an arena, with every shorthand resolved. docs/scenarios.md describes the file. */
#pragma once

#include "base/yaml/tree.h"
#include "fault/link_shape.h"
#include "node/core/core.h"

enum {
    TOPOLOGY_MAX_NODES = 256
};

struct node_settings {
    bool unprivileged; /* file modes bind it, even when the harness runs as root */
};

/* A node is known by its index. Matrices are indexed [from * node_count + to]. */
struct topology {
    const struct core_type *protocol;
    int64_t *options; /* one value for each of the protocol's options */
    size_t node_count;
    const char **names; /* safe as names of directories and hosts */
    struct node_settings *settings;
    bool *edges;              /* changes flow from `from` to `to` */
    struct link_shape *links; /* for every pair, with an edge or not */
};

/* What the command line changes in a topology. */
struct overrides {
    const char *protocol;           /* or NULL */
    const char *const *assignments; /* each like "options.gc=timeout-only" */
    size_t assignment_count;
};

/* `overrides` may be NULL. topology_load also takes a scenario's file, and gives its topology. */
bool topology_parse(struct topology *topology, const struct yaml *map,
                    const struct overrides *overrides, struct arena *arena, struct error *error);
bool topology_load(struct topology *topology, const char *path, const struct overrides *overrides,
                   struct arena *arena, struct error *error);
/* A map that topology_parse reads back as the same topology. */
struct yaml *topology_to_yaml(const struct topology *topology, struct arena *arena);

/* An unknown name is an input error, with the nearest valid one. */
bool topology_find(const struct topology *topology, const char *name, size_t *node,
                   struct error *error);
/* The value of the protocol's option of this name, or 0 if it has none. */
int64_t topology_option(const struct topology *topology, const char *name);
/* A copy in which later nodes move down by one. It shares the names and options. */
struct topology topology_without_node(const struct topology *topology, size_t node,
                                      struct arena *arena);

static inline bool topology_has_edge(const struct topology *topology, size_t from, size_t to)
{
    return topology->edges[from * topology->node_count + to];
}

/* Whether the two have an edge in either direction, and so share a connection. */
static inline bool topology_adjacent(const struct topology *topology, size_t one, size_t other)
{
    return topology_has_edge(topology, one, other) || topology_has_edge(topology, other, one);
}
