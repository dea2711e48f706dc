#include "tests/fuzz/message_mutation.h"

#include <assert.h>
#include <string.h>

#include "proto/message.h"

struct slot {
    char *message;
    const ProtobufCFieldDescriptor *field;
};

struct slots {
    struct slot *items;
    size_t count, capacity;
};

static bool is_repeated(struct slot slot)
{
    return slot.field->label == PROTOBUF_C_LABEL_REPEATED;
}

static bool is_one_of(struct slot slot)
{
    return slot.field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF;
}

/* The count of a repeated field, or the case of a oneof. */
static void *quantifier(struct slot slot)
{
    return slot.message + slot.field->quantifier_offset;
}

static char *item_at(struct slot slot, size_t index)
{
    void *member = slot.message + slot.field->offset;
    return is_repeated(slot) ? *(char **)member + index * message_value_size(slot.field->type)
                             : member;
}

static size_t item_count(struct slot slot)
{
    if (is_repeated(slot))
        return *(size_t *)quantifier(slot);
    if (is_one_of(slot))
        return *(uint32_t *)quantifier(slot) == slot.field->id;
    return slot.field->type != PROTOBUF_C_TYPE_MESSAGE || *(void **)(void *)item_at(slot, 0);
}

static void gather(struct slots *slots, ProtobufCMessage *message, struct arena *arena)
{
    for (size_t i = 0; message && i < message->descriptor->n_fields; i++) {
        struct slot slot = {(char *)message, &message->descriptor->fields[i]};
        *ARRAY_ADD(&arena->allocator, slots) = slot;
        for (size_t k = 0; slot.field->type == PROTOBUF_C_TYPE_MESSAGE && k < item_count(slot); k++)
            gather(slots, *(ProtobufCMessage **)(void *)item_at(slot, k), arena);
    }
}

/* Mostly one that is present, since a oneof has many that are not. */
static struct slot pick(const struct slots *slots, struct random *random)
{
    assert(slots->count > 0 && slots->items);
    struct slot slot;
    do
        slot = slots->items[random_below(random, slots->count)];
    while (item_count(slot) == 0 && random_below(random, is_one_of(slot) ? 12 : 2) > 0);
    return slot;
}

/* An item that fits, of a field of the same name if there is one; or NULL. */
static const char *borrow(const struct slots *donor, struct slot taker, struct random *random)
{
    const char *found = NULL;
    for (size_t tries = 0; tries < donor->count; tries++) {
        struct slot slot = donor->items[random_below(random, donor->count)];
        if (slot.field->type != taker.field->type ||
            slot.field->descriptor != taker.field->descriptor || item_count(slot) == 0)
            continue;
        found = item_at(slot, random_below(random, item_count(slot)));
        if (strcmp(slot.field->name, taker.field->name) == 0)
            break;
    }
    return found;
}

static ProtobufCMessage *new_message(const ProtobufCMessageDescriptor *type, struct arena *arena)
{
    ProtobufCMessage *message = arena_new(arena, 1, type->sizeof_message);
    protobuf_c_message_init(type, message);
    return message;
}

/* The new item is empty, or in a list a copy of the last. */
static char *add_item(struct slot slot, struct arena *arena)
{
    size_t count = item_count(slot), size = message_value_size(slot.field->type);
    if (is_repeated(slot)) {
        char *items = arena_new(arena, count + 1, size);
        if (count > 0)
            memcpy((char *)memcpy(items, item_at(slot, 0), count * size) + count * size,
                   item_at(slot, count - 1), size);
        memcpy(slot.message + slot.field->offset, &items, sizeof items);
        *(size_t *)quantifier(slot) = count + 1;
    } else if (is_one_of(slot)) {
        *(uint32_t *)quantifier(slot) = slot.field->id;
    }
    void *item = item_at(slot, count);
    if (count > 0)
        return item;
    memset(item, 0, size);
    if (slot.field->type == PROTOBUF_C_TYPE_MESSAGE)
        *(void **)item = new_message(slot.field->descriptor, arena);
    if (slot.field->type == PROTOBUF_C_TYPE_STRING)
        *(const char **)item = "";
    return item;
}

static void drop_item(struct slot slot, size_t index)
{
    size_t size = message_value_size(slot.field->type);
    if (is_repeated(slot)) {
        size_t count = --*(size_t *)quantifier(slot);
        memmove(item_at(slot, index), item_at(slot, index + 1), (count - index) * size);
    } else if (is_one_of(slot)) {
        *(uint32_t *)quantifier(slot) = 0;
    } else {
        memset(item_at(slot, 0), 0, size);
    }
}

static uint64_t other_number(uint64_t old, struct random *random)
{
    uint64_t near = random_below(random, 5) - 2, bit = UINT64_C(1) << random_below(random, 64);
    const uint64_t choices[] = {
        old + near,
        old + 1,
        random_below(random, 4),
        random_below(random, 16),
        UINT64_MAX + near,
        old ^ bit,
        bit + near,
        (uint64_t)INT64_MAX + near,
    };
    return choices[random_below(random, COUNT_OF(choices))];
}

/* With a NUL after them. */
static struct bytes other_bytes(struct bytes old, struct mutation *mutation)
{
    size_t most = old.size + (random_below(&mutation->random, 16) ? 16 : 600);
    uint8_t *data = arena_new(mutation->arena, most + 1, 1);
    if (old.size > 0)
        memcpy(data, old.data, old.size);
    size_t size = most;
    if (random_below(&mutation->random, 16) == 0)
        memset(data + old.size, 'x', most - old.size);
    else
        size = mutation->mutate_bytes(data, old.size, most);
    data[size] = 0;
    return bytes_of(data, size);
}

static void change_item(struct slot slot, void *item, struct message_types types,
                        struct mutation *mutation)
{
    ProtobufCType type = slot.field->type;
    if (type == PROTOBUF_C_TYPE_BYTES) {
        struct bytes old = message_bytes(*(ProtobufCBinaryData *)item);
        *(ProtobufCBinaryData *)item = message_field(
            types.own && strcmp(slot.field->name, "own") == 0
                ? message_mutate((struct message_types){types.own}, old, old, mutation)
                : other_bytes(old, mutation));
    } else if (type == PROTOBUF_C_TYPE_STRING) {
        *(const void **)item = other_bytes(bytes_of_text(*(char **)item), mutation).data;
    } else if (type == PROTOBUF_C_TYPE_BOOL) {
        *(protobuf_c_boolean *)item = !*(protobuf_c_boolean *)item;
    } else if (type != PROTOBUF_C_TYPE_MESSAGE && message_value_size(type) == 8) {
        *(uint64_t *)item = other_number(*(uint64_t *)item, &mutation->random);
    } else if (type != PROTOBUF_C_TYPE_MESSAGE) {
        *(uint32_t *)item = (uint32_t)other_number(*(uint32_t *)item, &mutation->random);
    }
}

struct bytes message_mutate(struct message_types types, struct bytes encoded, struct bytes donor,
                            struct mutation *mutation)
{
    struct arena *arena = mutation->arena;
    struct random *random = &mutation->random;
    ProtobufCMessage *message = message_unpack(types.outer, encoded, arena);
    message = message ? message : new_message(types.outer, arena);
    struct slots slots = {0}, donated = {0};
    gather(&slots, message, arena);
    gather(&donated, message_unpack(types.outer, donor, arena), arena);

    struct slot slot = pick(&slots, random);
    size_t count = item_count(slot), index = random_below(random, MAX(count, 1));
    if (count > 0 && random_below(random, 8) == 0) {
        drop_item(slot, index);
    } else {
        bool adds = count == 0 || (is_repeated(slot) && random_below(random, 3) == 0);
        char *item = adds ? add_item(slot, arena) : item_at(slot, index);
        const char *borrowed = random_below(random, 3) ? NULL : borrow(&donated, slot, random);
        if (borrowed)
            memcpy(item, borrowed, message_value_size(slot.field->type));
        else
            change_item(slot, item, types, mutation);
    }
    struct buffer packed = {.allocator = &arena->allocator};
    message_pack(&packed, message);
    return buffer_bytes(&packed);
}
