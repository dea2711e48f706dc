/* An actor holds no data. It makes requests, for a client's calls and for the runs that the harness
 * feeds it, and sees to it that each ends within the timeout. */
#pragma once

#include "node/cache/node.h"

enum {
    ACTOR_MOST_PENDING = 1024, /* of one run, or calls */
    ACTOR_MOST_RUNS = 64,
};

struct actor_node {
    struct cache_node node;
    struct list open; /* requests, oldest first */
    struct list spare;
    struct list runs;
    size_t call_count;
    int64_t last_stamp_ns;
    uint64_t request_count, failure_count;
};

struct open_request {
    /* The maker's. The request is freed after this call. */
    void (*ended)(struct actor_node *actor, const struct open_request *request,
                  const struct cache_response *response);
    struct actor_run *run;
    uint64_t number; /* in its run, or its call's id */
    uint64_t read_offset, read_size;
    bool wants_data;

    int64_t began_ns;
    struct cache_errand errand;
    struct list link;
    struct buffer room;
    uint64_t lane, sequence; /* they outlast the request */
};

/* Copies the binding. The caller then fills the maker's fields: it never ends within this call. */
struct open_request *actor_request(struct actor_node *actor, const struct binding *binding,
                                   bool is_async);
/* The time, but later than any that this gave before, so that the node's events have one order. */
int64_t actor_stamp_ns(struct actor_node *actor);
