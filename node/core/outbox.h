/* Messages that must not leave before what they speak of is durable. */
#pragma once

#include "base/array.h"
#include "node/core/env.h"

struct held_message {
    size_t peer, size;
};

/* Set `env`, and leave the rest zero. */
struct outbox {
    struct env *env;
    ARRAY(struct held_message) messages;
    struct buffer bodies;
};

/* Holds a message for a connected peer. */
void outbox_add(struct outbox *outbox, size_t peer, const ProtobufCMessage *message);
/* The peer's connection has ended, and a later one must not get what was meant for it. */
void outbox_forget(struct outbox *outbox, size_t peer);
/* Commits the store, and then sends the messages in order. */
bool outbox_commit(struct outbox *outbox, struct error *error);
void outbox_free(struct outbox *outbox);

/* Sends a message that does not depend on the store, ahead of any that are held. */
void outbox_bypass(struct outbox *outbox, size_t peer, const ProtobufCMessage *message);
