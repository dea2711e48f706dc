#include "node/core/outbox.h"

#include "proto/message.h"

#define NO_PEER SIZE_MAX

void outbox_add(struct outbox *outbox, size_t peer, const ProtobufCMessage *message)
{
    size_t before = outbox->bodies.size;
    outbox->bodies.allocator = outbox->env->allocator;
    message_pack(&outbox->bodies, message);
    *ARRAY_ADD(outbox->env->allocator, &outbox->messages) =
        (struct held_message){peer, outbox->bodies.size - before};
}

void outbox_forget(struct outbox *outbox, size_t peer)
{
    ARRAY_EACH (message, &outbox->messages) {
        if (message->peer == peer)
            message->peer = NO_PEER;
    }
}

bool outbox_commit(struct outbox *outbox, struct error *error)
{
    struct env *env = outbox->env;
    if (!env->store->commit(env->store, error))
        return false;
    const uint8_t *body = outbox->bodies.data;
    ARRAY_EACH (message, &outbox->messages) {
        if (message->peer != NO_PEER)
            env->send(env, message->peer, bytes_of(body, message->size));
        body += message->size;
    }
    outbox_free(outbox);
    return true;
}

void outbox_free(struct outbox *outbox)
{
    ARRAY_FREE(outbox->env->allocator, &outbox->messages);
    buffer_free(&outbox->bodies);
}

void outbox_bypass(struct outbox *outbox, size_t peer, const ProtobufCMessage *message)
{
    env_send_message(outbox->env, peer, message);
}
