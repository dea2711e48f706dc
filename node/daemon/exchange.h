/* All that the network thread and the core thread share: a queue of letters each way, and gauges.
 *
 * A letter names the connection that it belongs to, and each thread drops those of a connection
 * that it no longer has. So the two need not agree on when a connection ends. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/list.h"

enum direction {
    TO_CORE,
    TO_NETWORK,
};

enum letter_kind {
    /* Either way. */
    LETTER_MESSAGE,
    LETTER_DISCONNECTED, /* from the core: with the reason */
    /* To the core. */
    LETTER_CONNECTED,
    LETTER_REQUEST,
    LETTER_DEPARTED, /* a control connection has ended */
    LETTER_STOP,
    /* To the network. */
    LETTER_REPLY,
    LETTER_EVENT,  /* for that connection, or with none for every subscriber */
    LETTER_HALTED, /* with the cause */
    LETTER_RUNNING,
    LETTER_ROOM, /* the core's queue is no longer full */
};

struct envelope {
    enum letter_kind kind;
    size_t peer;
    uint64_t connection;
};

struct letter {
    struct list link;
    struct envelope envelope;
    size_t size;
    uint8_t *body; /* with a NUL after it */
    void *adopted; /* the block that holds the body, unless that is the letter's own */
};

struct traffic {
    uint64_t bytes_sent, bytes_received;
    size_t queued_bytes;
};

struct exchange;

struct exchange *exchange_new(size_t peer_count, struct error *error);
/* NULL is allowed. */
void exchange_free(struct exchange *exchange);

/* Readable when the thread at that end has something to do, until it calls exchange_take. */
int exchange_descriptor(const struct exchange *exchange, enum direction direction);
/* Always queues the letter. False means that the core's queue is now full: stop reading from the
 * network until LETTER_ROOM. */
bool exchange_post(struct exchange *exchange, enum direction direction, struct envelope envelope,
                   struct bytes body);
/* To the core, likewise. It takes over the buffer, whose end is the body. */
bool exchange_post_buffer(struct exchange *exchange, struct envelope envelope, struct buffer buffer,
                          size_t body_size);
/* To the network. The message is packed straight into the letter. */
void exchange_post_message(struct exchange *exchange, struct envelope envelope,
                           const ProtobufCMessage *message);
bool exchange_is_empty(struct exchange *exchange, enum direction direction);
/* Wakes the thread at that end, with no letter. */
void exchange_ring(struct exchange *exchange, enum direction direction);
/* The thread at that end is about to take its letters, and needs no waking until it has. */
void exchange_hush(struct exchange *exchange, enum direction direction);
/* Moves the waiting letters to the list. They count as queued until they are discarded. */
void exchange_take(struct exchange *exchange, enum direction direction, struct list *letters);
void exchange_discard(struct exchange *exchange, enum direction direction, struct letter *letter);

/* The network tells what a peer's connections have moved, and what the present one has queued. */
void exchange_set_traffic(struct exchange *exchange, size_t peer, struct traffic traffic);
/* Its `queued_bytes` has the letters too. When that falls below the window, the core is woken. */
struct traffic exchange_traffic(struct exchange *exchange, size_t peer);

static inline struct bytes letter_body(const struct letter *letter)
{
    return bytes_of(letter->body, letter->size);
}
