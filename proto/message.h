/* Packing and unpacking protobuf messages with our allocators. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "base/arena.h"
#include "base/buffer.h"

/* Appends the encoded message. */
void message_pack(struct buffer *to, const ProtobufCMessage *message);
/* The message lives in the arena. Gives NULL if the bytes are malformed, or would take more
 * memory than any honest message of their size. */
void *message_unpack(const ProtobufCMessageDescriptor *type, struct bytes encoded,
                     struct arena *arena);
/* The same, but large bytes are not copied, so the message lasts only as long as `encoded`. */
void *message_unpack_in_place(const ProtobufCMessageDescriptor *type, struct bytes encoded,
                              struct arena *arena);

/* A deep copy in the arena, or NULL as for message_unpack. */
void *message_copy(const ProtobufCMessage *message, struct arena *arena);
/* What one value of a field takes in a message's struct, or in the array of a repeated one. */
size_t message_value_size(ProtobufCType type);

static inline ProtobufCBinaryData message_field(struct bytes bytes)
{
    return (ProtobufCBinaryData){bytes.size, (uint8_t *)bytes.data};
}

static inline struct bytes message_bytes(ProtobufCBinaryData field)
{
    return bytes_of(field.data, field.len);
}
