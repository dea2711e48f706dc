/* A topology: the protocol, the nodes, who sends to whom, and over what links. It is plain data in
 * an arena, with every shorthand resolved. docs/scenarios.md describes the file. */
#pragma once

#include "base/yaml/tree.h"
#include "fault/link_shape.h"
#include "harness/protocol/protocol.h"

enum {
    TOPOLOGY_MAX_NODES = 1024,
    TOPOLOGY_MAX_REAL_NODES = 256, /* as processes or containers */
};

struct node_settings {
    bool unprivileged; /* file modes bind it, even when the harness runs as root */
    /* HOST:PORT of a node on another host, or NULL for one that the harness starts itself. */
    const char *address;
    bool has_agent;           /* an agent runs it there; otherwise its user does, by hand */
    struct position position; /* of the address */
    struct position named_at;
    uint32_t given_options; /* a bit for each node option that was written, or that a hook set */
};

/* A host's other ports, counted from the one in its address. */
enum {
    PORT_STEP_ACCESS = 1,
    PORT_STEP_FIRST_ROUTE = 2, /* an agent's proxy has one for each node that dials, by index */
};

/* A node is known by its index. Matrices are indexed [from * node_count + to]. */
struct topology {
    const struct protocol *protocol;
    const struct core_type *core; /* the protocol's */
    int64_t *options;             /* one value for each of the core's options */
    size_t node_count;
    const char **names; /* safe as names of directories and hosts */
    struct node_settings *settings;
    int64_t **node_options; /* for each node, one value for each of the core's node options */
    const struct bus *buses;
    size_t bus_count;
    bool *edges;              /* changes flow from `from` to `to` */
    struct link_shape *links; /* for every pair, with an edge or not; made after the hook */
    const char *keys;         /* for nodes that have addresses: what `replibed keys` made */
    /* If the protocol hosts a tool: its description, and the key `tool` that would give it. */
    const struct tool *tool;
    const struct yaml *tool_source;
};

/* What the command line changes in a topology, or in a scenario's steps. */
struct overrides {
    const char *protocol;           /* or NULL */
    const char *const *assignments; /* each like "options.gc=timeout-only" */
    size_t assignment_count;
    size_t varied_count; /* so many of the last came from --vary, and not from --set */
    bool has_steps;      /* those that start with "steps." are for a scenario, so pass over them */
    const struct yaml *steps; /* the scenario's, which may name nodes to add; or NULL */
};

/* What a protocol's hook may know of where a topology came from. */
struct topology_source {
    const struct yaml *map; /* with the overrides applied */
    /* Each name that stands for a node in `links` or in the scenario's steps. Not all are nodes. */
    const struct yaml *const *mentions;
    size_t mention_count;
    struct arena *arena;
};

/* For that hook. Adds a node after the others, with the default options and no edges. A name that
 * is taken, or a node too many, is an input error. */
bool topology_add_node(struct topology *topology, const char *name,
                       const struct topology_source *source, struct error *error);
/* Where the option was written; or, if it was not or `option` is NULL, where `nodes` was. */
struct position topology_blame(const struct topology_source *source, const char *option);
/* `option` is an index into the core's node options. */
void topology_set_node_option(struct topology *topology, size_t node, size_t option, int64_t value);
bool topology_node_option_is_given(const struct topology *topology, size_t node, size_t option);

extern const struct form topology_form;

/* `overrides` may be NULL. topology_load also takes a scenario's file, and gives its topology;
 * and in place of a path, the YAML itself if that starts with a brace. */
bool topology_parse(struct topology *topology, const struct yaml *map,
                    const struct overrides *overrides, struct arena *arena, struct error *error);
bool topology_load(struct topology *topology, const char *path, const struct overrides *overrides,
                   struct arena *arena, struct error *error);
/* Sets only `protocol` and `core`. */
bool topology_parse_protocol(struct topology *topology, const struct yaml *map,
                             struct error *error);
/* A map that topology_parse reads back as the same topology. */
struct yaml *topology_to_yaml(const struct topology *topology, struct arena *arena);

/* An unknown name is an input error, with the nearest valid one. */
bool topology_find(const struct topology *topology, const char *name, size_t *node,
                   struct error *error);
/* Gives a node an address, which is checked. */
bool topology_place(struct topology *topology, size_t node, const char *address, bool has_agent,
                    struct error *error);
/* An input error if a node has an address, which `who` cannot use. */
bool topology_require_local(const struct topology *topology, const char *who, struct error *error);
/* An input error if the nodes are another's programs, which `who` cannot run. */
bool topology_require_own_nodes(const struct topology *topology, const char *who,
                                struct error *error);
/* Whether `one` dials `other`. A node with no address dials one that has; otherwise the later dials
 * the earlier, so when nodes start in order, each finds its targets already there. */
bool topology_dials(const struct topology *topology, size_t one, size_t other);
/* The value of the protocol's option of this name, or 0 if it has none. */
int64_t topology_option(const struct topology *topology, const char *name);
bool topology_takes_calls(const struct topology *topology, size_t node);
/* Whether a topology that was edited reads back as itself. */
bool topology_validate(const struct topology *topology, struct error *error);
/* A copy in which later nodes move down by one. It shares the names and options. */
struct topology topology_without_node(const struct topology *topology, size_t node,
                                      struct arena *arena);

/* The part of a core's configuration that is the same on every node. */
static inline struct core_config topology_layout(const struct topology *topology)
{
    bool has_any = topology->core->node_option_count > 0;
    return (struct core_config){
        .members = topology->names,
        .member_count = topology->node_count,
        .options = topology->options,
        .member_options = has_any ? (const int64_t *const *)topology->node_options : NULL,
        .buses = topology->buses,
        .bus_count = topology->bus_count,
    };
}

static inline bool topology_runs_by_hand(const struct topology *topology, size_t node)
{
    return topology->settings[node].address && !topology->settings[node].has_agent;
}

static inline bool topology_has_edge(const struct topology *topology, size_t from, size_t to)
{
    return topology->edges[from * topology->node_count + to];
}

/* Whether the two have an edge in either direction, and so share a connection. */
static inline bool topology_adjacent(const struct topology *topology, size_t one, size_t other)
{
    return topology_has_edge(topology, one, other) || topology_has_edge(topology, other, one);
}
