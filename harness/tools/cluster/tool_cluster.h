/* The live cluster, with another's programs for its nodes. It keeps the live cluster's homes, links
 * and loop. It speaks for the nodes: their statuses and arrivals are what the harness can see.
 *
 * The first event is an `own` one, whose bytes are the JSON of record.h. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/protocol/protocol.h"

/* For a protocol's `host_tool`. */
bool tool_cluster_host(struct live *live, struct error *error);

/* A round is the tool's going once through all of its work, among the nodes that can reach one
 * another. Only what it begins after the round's start counts. */
struct round {
    int64_t began_ns;
    bool is_one_edge;
    size_t from, to; /* of that edge */
};

/* From the best to the worst. */
enum round_state {
    ROUND_DONE,
    ROUND_FAILED, /* it is over, but the tool says that it could not do everything */
    ROUND_HELD,   /* the same, for want of a node that is out of reach */
    ROUND_BUSY,
};

/* Prompts the tool. Under `sync: unprompted`, copies still keep to their interval. */
void tool_round_begin(struct cluster *cluster, struct round *round);
/* Unless it is done, appends a reason to `why`. Fails if the tool has never worked. */
bool tool_round_look(struct cluster *cluster, const struct round *round, enum round_state *state,
                     struct buffer *why, struct error *error);

/* Whether it runs, with its folder in place. */
bool tool_node_takes_part(struct cluster *cluster, size_t node);
/* Whether both take part, and an edge leads that way over a link that is whole. */
bool tool_can_send(struct cluster *cluster, size_t from, size_t to);
