/* Requests and responses, as frames between a node and its peers.
 *
 * A request that goes out is an errand. It waits for its connection and its bus, and is sent again
 * on a new connection until it is answered or withdrawn. Nothing is sent but by `frames_transmit`,
 * which a node calls after its commit. */
#pragma once

#include "node/cache/bus.h"
#include "node/cache/policy.h"

struct cache_node;

enum {
    /* Requests on one connection that have no return yet. A sender holds back any more. */
    FRAMES_MOST_UNRETURNED = 4096
};

struct cache_request {
    struct binding binding;
    uint64_t lane, sequence; /* see Request in cache.proto */
    bool is_repeat;
    struct policy_hint hint;
};

struct cache_response {
    Cache__Outcome outcome;
    uint32_t trail;
    struct bytes output; /* or else why it failed */
    bool has_states, is_kept;
    struct bytes states[CACHE_MAX_KEYS];
};

/* Its owner fills the first four, and keeps the request's bytes until it has ended. */
struct cache_errand {
    struct cache_request request;
    bool is_async;
    bool is_expendable; /* it fails with its connection, and is not sent again */
    /* The errand has ended. The response is valid during the call. */
    void (*answered)(struct cache_node *node, struct cache_errand *errand,
                     const struct cache_response *response);

    struct list link; /* linked until it ends */
    struct frame_peer *peer;
    uint64_t handler; /* from its wait, or 0 */
    unsigned send_count;
};

struct return_address {
    struct frame_peer *peer;
    uint64_t connection;
    uint64_t handler; /* 0 for a sync request */
};

/* What a node's last request keeps it waiting for, before it may ask that peer again. */
enum awaited {
    AWAITS_NOTHING,
    AWAITS_WAIT,
    AWAITS_RETURN,
};

struct frame_peer {
    size_t index, member;
    uint64_t connection; /* 0 while there is none */

    struct list unsent, sent; /* errands */
    size_t owed_count;        /* returns, of withdrawn errands too */
    enum awaited awaited;
    struct cache_errand *current; /* that the peer has yet to react to, unless it was withdrawn */

    struct list replies;
    uint64_t last_handler;
    size_t unreturned_count; /* of its requests */
};

struct frame_bus {
    uint32_t index;
    struct bus_seat seat;
    ARRAY(struct permit *) users; /* the permits of the peers that this bus is the way to */
    size_t turn;                  /* which of them is served first */
};

struct frames {
    struct frame_peer *peers;
    struct frame_peer **by_member; /* NULL for one that is no peer */
    ARRAY(struct frame_bus) buses;
    struct list spare_replies;
    struct buffer packed;
    uint64_t last_connection;
};

/* False if a member of one of the node's buses is not its peer. */
bool frames_init(struct cache_node *node, struct error *error);
void frames_free(struct cache_node *node);
void frames_connected(struct cache_node *node, size_t peer);
void frames_disconnected(struct cache_node *node, size_t index);
/* Hands a request to the node's role, and a response to its errand. */
bool frames_receive(struct cache_node *node, size_t peer, struct bytes message,
                    struct error *error);
/* Sends what the buses allow. */
void frames_transmit(struct cache_node *node);
/* How many frames wait for nothing but their bus. */
size_t frames_backlog(const struct cache_node *node);
uint64_t frames_fingerprint(const struct cache_node *node);

void errand_start(struct cache_node *node, struct cache_errand *errand, size_t member);
/* Ends an errand with no call, and gives its outcome: failed, or unknown if a change has left. */
Cache__Outcome errand_withdraw(struct cache_errand *errand);
/* Copies the response. It is dropped if the request's connection has ended. */
void frames_return(struct cache_node *node, struct return_address address,
                   const struct cache_response *response);

uint64_t cache_request_hash(uint64_t seed, const struct cache_request *request);
/* Equal for addresses whose responses go alike. */
uint64_t return_address_hash(uint64_t seed, struct return_address address);
