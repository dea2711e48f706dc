#include "proto/message.h"

/* Unpacked structures are larger than their encoding, but not by more than this. */
enum {
    EXPANSION_FACTOR = 32,
    EXPANSION_SLACK_BYTES = 64 * 1024,
    LARGE_FIELD_BYTES = 16 * 1024,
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

/* Places are offsets in the encoded message. Only a field with a length has a body. */
struct wire_field {
    uint64_t number;
    size_t after_tag, body, end;
};

static bool read_varint(struct bytes encoded, size_t *at, uint64_t *value)
{
    *value = 0;
    for (unsigned shift = 0; shift < 64 && *at < encoded.size; shift += 7) {
        uint8_t byte = encoded.data[(*at)++];
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

/* Moves on from the field to the next. False at the end, or at a field of a fixed width. */
static bool next_wire_field(struct bytes encoded, struct wire_field *field)
{
    size_t at = field->end;
    uint64_t tag, value;
    if (!read_varint(encoded, &at, &tag))
        return false;
    size_t after_tag = at;
    bool has_length = (tag & 7) == PROTOBUF_C_WIRE_TYPE_LENGTH_PREFIXED;
    if ((!has_length && (tag & 7) != PROTOBUF_C_WIRE_TYPE_VARINT) ||
        !read_varint(encoded, &at, &value) || (has_length && value > encoded.size - at))
        return false;
    *field = (struct wire_field){tag >> 3, after_tag, at, has_length ? at + value : at};
    return true;
}

/* The field that is most of the message, if the fields are in order and none is repeated. */
static const ProtobufCFieldDescriptor *find_large_field(const ProtobufCMessageDescriptor *type,
                                                        struct bytes encoded,
                                                        struct wire_field *large)
{
    struct wire_field field = {0};
    *large = field;
    for (uint64_t last = 0; next_wire_field(encoded, &field); last = field.number) {
        if (field.number <= last || field.number > UINT16_MAX)
            return NULL;
        if (field.end - field.body > encoded.size / 2)
            *large = field;
    }
    const ProtobufCFieldDescriptor *found =
        protobuf_c_message_descriptor_get_field(type, (unsigned)large->number);
    bool is_usable =
        found && field.end == encoded.size && found->label != PROTOBUF_C_LABEL_REPEATED &&
        (found->type == PROTOBUF_C_TYPE_BYTES || found->type == PROTOBUF_C_TYPE_MESSAGE);
    return is_usable ? found : NULL;
}

/* protobuf-c copies all bytes, so it is given the message with the large field emptied. */
void *message_unpack_in_place(const ProtobufCMessageDescriptor *type, struct bytes encoded,
                              struct arena *arena)
{
    struct wire_field large;
    const ProtobufCFieldDescriptor *field =
        encoded.size < LARGE_FIELD_BYTES ? NULL : find_large_field(type, encoded, &large);
    if (!field)
        return message_unpack(type, encoded, arena);
    struct buffer rest = {.allocator = &arena->allocator};
    buffer_append(&rest, encoded.data, large.after_tag);
    *buffer_extend(&rest, 1) = 0;
    buffer_append(&rest, encoded.data + large.end, encoded.size - large.end);
    char *message = message_unpack(type, buffer_bytes(&rest), arena);
    if (!message || ((field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF) &&
                     *(uint32_t *)(void *)(message + field->quantifier_offset) != field->id))
        return message_unpack(type, encoded, arena);

    struct bytes body = bytes_of(encoded.data + large.body, large.end - large.body);
    void *member = message + field->offset;
    if (field->type == PROTOBUF_C_TYPE_BYTES)
        *(ProtobufCBinaryData *)member = message_field(body);
    else if (!(*(void **)member = message_unpack_in_place(field->descriptor, body, arena)))
        return NULL;
    return message;
}

void *message_copy(const ProtobufCMessage *message, struct arena *arena)
{
    struct buffer packed = {0};
    message_pack(&packed, message);
    void *copy = message_unpack(message->descriptor, buffer_bytes(&packed), arena);
    buffer_free(&packed);
    return copy;
}

size_t message_value_size(ProtobufCType type)
{
    switch (type) {
    case PROTOBUF_C_TYPE_INT64:
    case PROTOBUF_C_TYPE_SINT64:
    case PROTOBUF_C_TYPE_SFIXED64:
    case PROTOBUF_C_TYPE_UINT64:
    case PROTOBUF_C_TYPE_FIXED64:
    case PROTOBUF_C_TYPE_DOUBLE:
        return sizeof(uint64_t);
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_MESSAGE:
        return sizeof(void *);
    case PROTOBUF_C_TYPE_BYTES:
        return sizeof(ProtobufCBinaryData);
    default:
        return sizeof(uint32_t);
    }
}
