/* Every request of a history, from actors' runs and clients' calls alike, with its keys numbered.
 * The checks and the figures read this. */
#pragma once

#include "base/table.h"
#include "harness/history/history.h"
#include "node/cache/hierarchy.h"
#include "proto/cache.pb-c.h"

enum request_origin {
    ORIGIN_RUN,
    ORIGIN_CALL,       /* its trail is not known */
    ORIGIN_STOCK,      /* a create that no actor made */
    ORIGIN_UNREPORTED, /* fed to a node that ended first, so its outcome is unknown */
    ORIGIN_UNSENT,     /* fed, and dropped */
};

struct past_request {
    /* On the cluster's clock. One that ends before another starts really came first. */
    int64_t start_ns, end_ns;
    uint64_t value; /* the identity of its value, or else of its output */
    uint32_t keys[CACHE_MAX_KEYS];
    uint32_t trail;
    uint8_t node, verb, outcome, origin;
};

/* Two hierarchies that no bus joins may use one name for different keys. */
struct past_key {
    struct table_link link;
    struct bytes name;
    uint32_t number, family;
    bool may_have_changed, may_have_gone, is_stocked; /* so far */
    uint32_t *requests; /* those that have it as their first key, in order */
    uint32_t request_count;
};

struct past_run {
    uint64_t id;
    size_t node;
    bool is_performed, has_ended, is_lost;
    uint64_t sent_count, reported_count;
    uint64_t first_cost, cost;

    ARRAY(uint32_t) requests; /* in the order of its feeds */
    int64_t ahead_ns;         /* of its node's clock; set by the first report */
    int64_t last_end_ns;
};

struct past_requests {
    struct arena *arena;
    struct hierarchy hierarchy;
    ARRAY(struct past_request) requests; /* in the order in which they were handed to nodes */
    ARRAY(struct past_key *) keys;
    struct table keys_by_name;
    ARRAY(struct past_run) runs;
    const struct history *history;
    const char *damage; /* why the history cannot be read in full; or NULL */
};

/* All of it lives in the arena. */
struct past_requests *past_read(const struct history *history, struct arena *arena);
/* Finds the key as a node's hierarchy knows it, or adds it. */
struct past_key *past_key(struct past_requests *past, size_t node, struct bytes name);
/* Fills the keys' lists of requests. */
void past_group_by_key(struct past_requests *past);

/* Whether its guard was evaluated, and the actor knows how. */
static inline bool past_is_answered(const struct past_request *request)
{
    return request->outcome <= CACHE__OUTCOME__REFUSED;
}

static inline bool past_changes(const struct past_request *request)
{
    return cache_operations[request->verb].effect != NULL;
}
