/* A generalised stochastic Petri net: what every kind of model becomes, and what every method
 * solves. Beyond a plain net it knows which places share servers, which belong to a workload or a
 * block, and which form a true fork-join. Build one, and then call net_finish. Times are in
 * seconds, and rates per second. */
#pragma once

#include "base/array.h"
#include "base/yaml/tree.h"
#include "harness/model/queue/names.h"

#define NET_INFINITE_SERVERS UINT32_MAX
/* Rates and weights, unless 0, and times lie between this and its inverse. */
#define NET_LEAST_RATE 1e-30

enum {
    NET_MOST_TOKENS = 10000000, /* in a marking, a capacity or an arc's weight, as written */
    NET_MOST_SERVERS = 512,
    NET_MOST_ARCS = 4000000,
    /* A place that comes to hold this many has no equilibrium worth waiting for. */
    NET_RUNAWAY_TOKENS = 10 * NET_MOST_TOKENS,
};

struct net_arc {
    uint32_t place, weight;
};

/* Once tidy, it is in the order of the places, and has each at most once. */
struct net_bag {
    struct net_arc *items;
    size_t count, capacity;
};

/* Where a drawing has it. */
struct net_spot {
    double x, y;
};

struct net_place {
    const char *id;
    struct position at;
    struct net_spot spot;
    const char *station_id;    /* if it shares its servers with the places that have the same */
    uint32_t tokens, capacity; /* a capacity of 0 is no limit */
    uint32_t workload, block;  /* or NO_INDEX */
    uint32_t station;          /* set by net_finish */
    bool keeps_order;          /* its shared servers take tokens as they came, not all at once */
    bool is_thinking;          /* time here is no part of its workload's response time */
    bool is_helper;            /* made only to route tokens, and left out of the results */
};

struct net_transition {
    const char *id;
    struct position at;
    struct net_spot spot;
    struct net_bag inputs, outputs, inhibitors;
    double rate;       /* of one server, or the weight of an immediate one. With 0 it never fires */
    uint32_t priority; /* among immediate ones: the highest goes first */
    uint32_t servers;
    bool is_immediate, is_helper;
    bool leaves_block; /* a request ends with it, wherever its tokens then go */
};

/* A place alone, or the places of several workloads at one queue. */
struct net_station {
    const char *id;
    ARRAY(uint32_t) places;
    uint32_t servers; /* 1, unless all that takes from it is one queue's service */
    bool keeps_order;
};

struct net_workload {
    const char *name;
    uint32_t counter; /* the transition that starts each job */
    bool is_closed;
};

/* In a true fork-join, `requests` has a token for each request, and the other places one for each
 * task. The end of a request's last task puts a token in `finished`, as no arc can. */
struct net_block {
    const char *name;
    struct position at;
    uint32_t requests, finished; /* places; NO_INDEX in a building block */
};

struct net {
    struct arena *arena;
    const char *name;
    struct position at;
    ARRAY(struct net_place) places;
    ARRAY(struct net_transition) transitions;
    ARRAY(struct net_station) stations;
    ARRAY(struct net_workload) workloads;
    ARRAY(struct net_block) blocks;
    ARRAY(const char *) notes; /* what a user should know of how the file was read */
    struct name_index place_ids, transition_ids;
};

struct net *net_new(struct arena *arena, const char *name, struct position at);
/* These refuse an id that is taken. The result is valid until the next of its kind is added. A new
 * transition is timed, and has a rate, a priority and a server count of 1. */
struct net_place *net_add_place(struct net *net, const char *id, struct position at,
                                struct error *error);
struct net_transition *net_add_transition(struct net *net, const char *id, struct position at,
                                          struct error *error);
void net_bag_add(struct arena *arena, struct net_bag *bag, size_t place, uint32_t weight);
/* Tidies the arcs, forms the stations, and refuses what no method could give a meaning to. */
bool net_finish(struct net *net, struct error *error);

/* Sorts it, and adds up the weights of each place. */
void net_bag_tidy(struct net_bag *bag);
/* An order of tidy bags. */
int net_bag_compare(const struct net_bag *a, const struct net_bag *b);
uint32_t net_bag_weight(const struct net_bag *bag, uint32_t place);
/* "A + 2 B", cut short if it is long. */
const char *net_bag_text(const struct net *net, const struct net_bag *bag);

/* Whether it takes one token from one place, and no other. */
bool net_takes_one(const struct net_transition *transition);
/* Whether the place is a disk of a true fork-join. */
bool net_holds_tasks(const struct net *net, uint32_t place);
/* The first true fork-join, or NULL. */
const struct net_block *net_fork_join(const struct net *net);

/* What holding that many tokens adds to a station's utilisation, from 0 to 1. */
static inline double net_busy_share(const struct net_station *station, uint64_t tokens)
{
    if (station->servers == NET_INFINITE_SERVERS || tokens >= station->servers)
        return tokens > 0;
    return (double)tokens / station->servers;
}

/* A name must be printable, and not empty. */
bool net_check_name(const char *name, struct position at, struct error *error);
/* A rate, weight or time must be 0, or within the range above. */
bool net_check_magnitude(double value, struct position at, struct error *error);
/* Like position_error, but the model is not at fault: the method at hand cannot solve it. */
bool net_decline(struct position at, struct error *error, const char *format, ...) PRINTF_LIKE(3);
