#include "proto/message.h"

/* Unpacked structures are larger than their encoding, but not by more than this. */
enum {
    EXPANSION_FACTOR = 32,
    EXPANSION_SLACK_BYTES = 64 * 1024
};

struct capped_arena {
    struct arena *arena;
    size_t bytes_left;
};

static void *allocate(void *context, size_t size)
{
    struct capped_arena *capped = context;
    if (size > capped->bytes_left)
        return NULL;
    capped->bytes_left -= size;
    return memory_resize(&capped->arena->allocator, NULL, size);
}

static void release(void *context, void *block)
{
    (void)context;
    (void)block;
}

void message_pack(struct buffer *to, const ProtobufCMessage *message)
{
    protobuf_c_message_pack(message,
                            buffer_extend(to, protobuf_c_message_get_packed_size(message)));
}

void *message_unpack(const ProtobufCMessageDescriptor *type, struct bytes encoded,
                     struct arena *arena)
{
    struct capped_arena capped = {arena, EXPANSION_FACTOR * encoded.size + EXPANSION_SLACK_BYTES};
    ProtobufCAllocator allocator = {allocate, release, &capped};
    return protobuf_c_message_unpack(type, &allocator, encoded.size, encoded.data);
}
