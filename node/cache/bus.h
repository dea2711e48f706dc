/* A bus carries one message at a time. On processes a bus is the connections between its members,
 * and this is the rule that they keep: no member sends a message on a bus until the last one, from
 * any member that it is connected with, has reached the core that it was for.
 *
 * Each two members share a permit, and sending takes all of one's permits. The one shared with the
 * receiver travels with the message. On a bus of two that is all, so a request and its return need
 * nothing else. On a larger one the sender keeps the rest until the receiver signals TAKEN.
 * A member signals WANT for a permit that it lacks, with a ticket, and the lower ticket gets it.
 *
 * A permit begins and ends with its connection. So a dead member holds nothing, a silent one holds
 * its permits until its connections time out, and each side of a partition has a bus of its own. */
#pragma once

#include <stdbool.h>

#include "base/array.h"
#include "proto/cache.pb-c.h"

/* What this node shares with one other member of the bus. */
struct permit {
    size_t peer, member;
    bool is_connected, is_held;
    bool is_asked_for;    /* by this node */
    bool owes_taken;      /* a message has come, and the bus is not yet known to be free */
    bool awaits_taken;    /* this node's message is on its way */
    uint64_t peer_ticket; /* if not 0, the peer waits for it */
};

/* This node's place on one bus. */
struct bus_seat {
    size_t me;
    ARRAY(struct permit) permits;
    uint64_t ticket; /* if not 0, this node has something to send */
    uint64_t highest_ticket;
};

struct bus_signal {
    const struct permit *to;
    Cache__Frame__Kind kind;
    uint64_t ticket;
};

void bus_connect(const struct bus_seat *seat, struct permit *permit, bool is_connected);
/* Takes note of a message or a signal. False if the peer had no right to send it. */
bool bus_hear(struct bus_seat *seat, struct permit *permit, Cache__Frame__Kind kind,
              uint64_t ticket);

/* Whether a message may go now. Call it before each look for a signal. */
bool bus_is_ours(struct bus_seat *seat, bool has_message);
/* A message goes to this member. Gives the ticket that it must carry. */
uint64_t bus_occupy(struct bus_seat *seat, struct permit *permit, bool has_more);
/* Gives a signal that must go now, if there is one. */
bool bus_next_signal(struct bus_seat *seat, struct bus_signal *signal);

uint64_t bus_fingerprint(const struct bus_seat *seat);
