/* A connection between two members of a cluster: frames over mutual TLS, on one event loop.
 *
 * The dialler says hello, and the other end answers with its own hello or with a goodbye that says
 * why not. From then on the connection is open. Between nodes, heartbeats flow and silence ends it;
 * time in which this end was not reading, or not running, does not count as silence. */
#pragma once

#include "base/buffer.h"
#include "proto/net/frame.h"
#include "proto/net/identity.h"

struct event_base;
struct connection;

/* Outlives its connections. */
struct connection_settings {
    struct event_base *loop;
    const struct identity *identity;
    const char *protocol; /* a node's: other nodes must run the same */
    int64_t heartbeat_ns;
    /* The longest silence, or 0 for no limit. Opening may take four times as long in all. */
    int64_t timeout_ns;
};

/* Called from the event loop only, never from within the functions below. Each may close this
 * connection or any other. */
struct connection_handler {
    /* The other end has proved who it is. False refuses it, and leads to `closed`. */
    bool (*opened)(void *context, struct error *error);
    /* Only the kinds that the other end's role allows. The body lasts until it returns. */
    void (*frame)(void *context, enum frame_kind kind, struct bytes body);
    /* Bytes have moved, so the counters have changed. May be NULL. */
    void (*progressed)(void *context);
    /* It ended by itself. No other call follows, and the owner must still close it. */
    void (*closed)(void *context, const struct error *why);
};

struct connection_counters {
    uint64_t bytes_sent, bytes_received;       /* on the wire, TLS included */
    uint64_t messages_sent, messages_received; /* the owner's frames */
    size_t queued_bytes;                       /* sent by the owner, and not yet in the socket */
};

/* Dials "HOST:PORT", where the node of this name must answer. With "", any node may. */
struct connection *connection_dial(const struct connection_settings *settings, const char *address,
                                   const char *node, const struct connection_handler *handler,
                                   void *context);
/* Takes over a socket that a listener accepted. */
struct connection *connection_accept(const struct connection_settings *settings, int socket,
                                     const struct connection_handler *handler, void *context);
/* Gives it a new owner, as when `opened` has shown who is at the other end. */
void connection_hand_over(struct connection *connection, const struct connection_handler *handler,
                          void *context);
/* Frees it, and calls no handler. The other end is told the reason, if there is one and that takes
 * no waiting. NULL is allowed. */
void connection_close(struct connection *connection, const char *reason);

/* Copies and queues a frame, from `opened` onwards. The owner bounds the queue. */
void connection_send(struct connection *connection, enum frame_kind kind, struct bytes body);
/* Within `frame`: gives away the memory whose end is the body, so that it need not be copied. */
struct buffer connection_yield_frame(struct connection *connection);
/* While it is held, no frame is delivered and the socket is not read, so the sender stalls. */
void connection_hold(struct connection *connection, bool held);

/* From `opened` onwards. The id is random, not 0, and the same at both ends. */
const struct holder *connection_peer(const struct connection *connection);
uint64_t connection_id(const struct connection *connection);
struct connection_counters connection_counters(const struct connection *connection);
