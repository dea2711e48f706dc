/* The options of the cache protocol. */
#pragma once

#include "node/core/option.h"

enum cache_option {
    CACHE_TIMEOUT,
    CACHE_OPTION_COUNT,
};

enum cache_node_option {
    CACHE_ROLE,
    CACHE_POLICY,
    CACHE_CAPACITY,
    CACHE_WRITE,
    CACHE_FRAMES,
    CACHE_MESSAGE_COST,
    CACHE_EVENT_COST,
    CACHE_NODE_OPTION_COUNT,
};

enum cache_role {
    ROLE_CACHE,
    ROLE_ACTOR,
    ROLE_STORAGE,
};

enum write_choice {
    WRITE_THROUGH,
    WRITE_BACK,
    WRITE_BACK_ON_HIT, /* as in the paper: a change that misses is passed on */
};

enum frames_choice {
    FRAMES_SYNC,
    FRAMES_ASYNC,
};

extern const struct option_spec cache_options[CACHE_OPTION_COUNT];
extern const struct option_spec cache_node_options[CACHE_NODE_OPTION_COUNT];

/* What a node is charged for each message that it sends or receives, and for each other event. */
struct cache_prices {
    uint64_t message, event;
};

struct cache_prices cache_prices_of(const int64_t *node_options);
