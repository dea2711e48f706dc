#include "node/core/env.h"

#include "proto/message.h"

void env_send_message(struct env *env, size_t peer, const ProtobufCMessage *message)
{
    if (env->pack_and_send) {
        env->pack_and_send(env, peer, message);
        return;
    }
    struct buffer encoded = {.allocator = env->allocator};
    message_pack(&encoded, message);
    env->send(env, peer, buffer_bytes(&encoded));
    buffer_free(&encoded);
}
