/* What all nodes of a hierarchy have, and the table of what their roles add. */
#pragma once

#include "node/cache/frames.h"

struct cache_node {
    const struct node_role *role;
    struct env *env;
    struct allocator *allocator;
    const struct core_config *config;
    const int64_t *options; /* its own */
    struct arena arena;     /* for what lasts as long as the node */
    struct arena scratch;   /* for one frame */
    struct hierarchy hierarchy;
    size_t me;
    struct frames frames;

    int64_t now_ns, timeout_ns;
    struct bytes timeout_text;
    struct cache_prices prices;
    /* Of the costliest chain of events that leads here. A node's own events add up, and a frame
     * brings its source's cost along, so concurrent branches count by their maximum. */
    uint64_t cost;
};

/* A role's state is `size` bytes, zeroed, that begin with the node. */
struct node_role {
    size_t size;
    /* `close` is called even if this fails. */
    bool (*open)(struct cache_node *node, struct error *error);
    void (*close)(struct cache_node *node);
    /* The listener. It copies what it needs, and returns a response now or later. May be NULL. */
    void (*serve)(struct cache_node *node, const struct cache_request *request,
                  struct return_address address);
    /* Whether a frame, which makes this request or with NULL none, needs no store. May be NULL. */
    bool (*is_light)(struct cache_node *node, const struct binding *binding);
    /* Takes a request other than for a status. */
    bool (*command)(struct cache_node *node, const Control__Request *request, struct error *error);
    /* Gives when it next has work by itself. May be NULL. */
    int64_t (*work)(struct cache_node *node);
    void (*describe)(struct cache_node *node, Control__Status *status, struct arena *arena);
    uint64_t (*fingerprint)(struct cache_node *node);
};

extern const struct node_role actor_role, cache_role, storage_role;

/* Why a request of several keys may fail at once. */
#define KEYS_APART_TEXT "no one node is in charge of all its keys"

static inline void node_count_event(struct cache_node *node)
{
    node->cost += node->prices.event;
}
