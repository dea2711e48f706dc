/* How topologies and steps point at nodes and links, and what they may set on a link. */
#pragma once

#include "base/random.h"
#include "harness/scenario/topology.h"

struct key;

struct node_list {
    size_t *items;
    size_t count, capacity;
};

struct node_list node_list_of(struct arena *arena, size_t node);
/* An empty list stands for every node. */
bool node_list_covers(const struct node_list *list, size_t node);
size_t node_list_draw(const struct node_list *list, const struct topology *topology,
                      struct random *random);

/* A NULL node succeeds and changes nothing, as in base/yaml/access.h. */
bool node_parse(const struct yaml *name, const struct topology *topology, size_t *node,
                struct error *error);
/* One name, or a list of different ones that is not empty. */
bool node_list_parse(const struct yaml *names, const struct topology *topology,
                     struct node_list *list, struct arena *arena, struct error *error);
struct yaml *node_list_to_yaml(const struct node_list *list, const struct topology *topology,
                               struct arena *arena);

/* Directions of links: both ways among `between`, or one way from `from` to `to`. Zeroed, all. */
struct link_choice {
    struct node_list between, from, to;
};

#define LINK_CHOICE_KEYS "between", "from", "to"

/* The pairs that it names, by index, with those of a node and itself. False past the last. */
bool link_choice_pair(const struct link_choice *choice, const struct topology *topology,
                      size_t index, size_t *from, size_t *to);
bool link_choice_covers(const struct link_choice *choice, size_t from, size_t to);
/* False if it names nodes, but covers no link that the topology has. */
bool link_choice_fits(const struct link_choice *choice, const struct topology *topology);
/* Reads its keys from a map that may have others. Refuses a choice that does not fit. */
bool link_choice_parse(const struct yaml *map, const struct topology *topology,
                       struct link_choice *choice, struct arena *arena, struct error *error);
void link_choice_write(const struct link_choice *choice, const struct topology *topology,
                       struct yaml *map, struct arena *arena);

/* Sets some of a shape's figures, and keeps the others. */
struct link_change {
    bool has_latency, has_jitter, has_bandwidth, has_loss;
    struct link_shape shape;
};

/* As in harness/scenario/form.h: the keys of a choice and a change, their map, and a change's. */
extern const struct key *const link_keys;
extern const struct form link_form, link_change_form;

void link_change_apply(const struct link_change *change, struct link_shape *shape);
/* The least change that turns one shape into the other, `cut` aside. */
struct link_change link_change_between(const struct link_shape *from, const struct link_shape *to);
bool link_change_is_empty(const struct link_change *change);
bool link_change_parse(const struct yaml *map, struct link_change *change, struct error *error);
void link_change_write(const struct link_change *change, struct yaml *map, struct arena *arena);
