/* The virtual network: one wire for each pair of peers, which carries one connection at a time.
 *
 * Messages arrive whole and in order, at the times that fault/link_timing.h gives. A cut stalls
 * them silently. There are no heartbeats and no failed dials to simulate: an end knows from the
 * state of the wire when it would give up on a silent peer, and when a dial would succeed. So an
 * idle cluster has no events at all.
 *
 * While messages are held, each waits for wire_deliver, and all else on a wire takes no time. */
#pragma once

#include "base/buffer.h"
#include "base/list.h"
#include "fault/link_meter.h"
#include "fault/link_timing.h"

/* As replibed-node's default. */
#define WIRE_TIMEOUT_NS (3 * SECOND)

enum presence {
    PRESENCE_ABSENT, /* no process, or a halted one: a dial fails */
    PRESENCE_FROZEN, /* paused: it neither reads nor shows that it is alive */
    PRESENCE_AWAKE,
};

/* What the ends of one node share. */
struct wire_owner {
    struct allocator *allocator;
    const int64_t *now_ns;
    const bool *holds_messages;
    const int64_t *stalled_ns; /* how far its process is ahead of that, having waited for a disk */
    enum presence presence;
    int64_t redial_ns;   /* the longest wait before it dials a peer that has become reachable */
    size_t window_bytes; /* it is told when its queue for a peer falls below this */
    int64_t alarm_ns;    /* lowered whenever one of its ends will have news earlier */
};

struct wire_end {
    struct wire_owner *owner;
    struct wire_end *far;
    /* It has no news before this. The owner keeps these side by side, to scan many ends fast. */
    int64_t *quiet_until_ns;
    bool dials;
    bool open;                   /* it has a socket */
    bool announced;              /* its owner was last told WIRE_CONNECTED */
    bool full;                   /* its owner saw a full queue, and waits for WIRE_DRAINED */
    int64_t dial_ns, timeout_ns; /* when each will happen, or NEVER */

    /* The direction that leads to this end. */
    struct link_shape shape;
    struct link_timing timing;
    struct link_meter meter;
    struct random random;
    struct list packets;
    size_t packet_bytes;

    uint64_t connection_id; /* counts the connections that the wire has carried */
    uint64_t messages_sent, messages_received; /* on the present connection */
    uint64_t bytes_sent, bytes_received;
};

enum wire_news {
    WIRE_NOTHING,
    WIRE_CONNECTED,
    WIRE_DISCONNECTED,
    WIRE_MESSAGE,
    WIRE_DRAINED,
};

/* The ends must not move afterwards. */
void wire_init(struct wire_end *end, struct wire_owner *owner, struct wire_end *far,
               int64_t *quiet_until_ns, bool dials, struct random random);
void wire_free(struct wire_end *end);

/* Takes the next thing that has happened by now. The caller frees a message. */
enum wire_news wire_poll(struct wire_end *end, struct buffer *message);
/* When wire_poll next has something to do, or NEVER. */
int64_t wire_next_ns(const struct wire_end *end);
/* Whether neither a dial nor a packet is on its way to this end. */
bool wire_is_idle(const struct wire_end *end);

void wire_send(struct wire_end *end, struct bytes message);
/* What the owner has sent that the link has no room for yet. */
size_t wire_queued_bytes(const struct wire_end *end);

/* Ends the connection, without news for this end. Some of what it sent may still arrive. */
void wire_hang_up(struct wire_end *end);
/* Breaks the connection at once, as a reset does. Both ends get the news. */
void wire_reset(struct wire_end *end);
void wire_shape_inbound(struct wire_end *end, const struct link_shape *shape);
/* Call for each of an owner's ends when its presence has changed. */
void wire_review(struct wire_end *end);

/* Call for each end when a hold has begun or ended. */
void wire_review_hold(struct wire_end *end);
/* Lets the first message that is held for this end arrive now. False if there is none, or a cut. */
bool wire_deliver(struct wire_end *end);
/* Those on their way to this end, in order. */
void wire_each_message(const struct wire_end *end,
                       void (*each)(void *context, struct bytes message), void *context);
