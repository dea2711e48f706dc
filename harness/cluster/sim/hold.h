/* Puts the order of messages in a simulated cluster into the caller's hands.
 *
 * During a hold no message arrives until it is delivered, and nothing takes time or is left to
 * chance: a core works as soon as it has cause, connections end and begin at once, and one that
 * ends loses all that it carried. What is due happens at the next `run_until`, even one to the
 * present. */
#pragma once

#include "harness/cluster/cluster.h"

void hold_set(struct cluster *cluster, bool holds);
/* Frees the next message on that way. False if none is held there, or the link is cut. */
bool hold_deliver(struct cluster *cluster, size_t from, size_t to);
/* Those on that way, in order. */
void hold_each_message(struct cluster *cluster, size_t from, size_t to,
                       void (*each)(void *context, struct bytes message), void *context);

/* What a node's future depends on, besides its messages and sim_fingerprint. */
struct held_node {
    int64_t wake_ns;    /* of its next timer, or NEVER */
    uint64_t luck;      /* stands for the random numbers that its core has yet to draw */
    uint64_t sessions;  /* grows whenever it gets a new connection */
    const char *halted; /* why, or NULL */
};

struct held_node hold_look(struct cluster *cluster, size_t node);
