#include "node/chunk/records.h"

#include <inttypes.h>

#include "proto/message.h"

enum {
    FORMAT = 1
};

/* "chunk", which no other protocol has as a key. */
#define META_ID UINT64_C(0x6368756e6b)

static const ProtobufCMessageDescriptor *const types[] = {
    [RECORDS_FILES] = &chunk__file__descriptor,
    [RECORDS_CHUNKS] = &chunk__chunk__descriptor,
    [RECORDS_GROUPS] = &chunk__group__descriptor,
    [RECORDS_REPLICAS] = &chunk__replica__descriptor,
};

static struct bytes key_of(uint64_t id, uint8_t key[8])
{
    bytes_put_u64(key, id);
    return bytes_of(key, 8);
}

void record_save(struct store *store, enum record_table table, uint64_t id,
                 const ProtobufCMessage *record, struct arena *scratch)
{
    struct buffer value = {.allocator = &scratch->allocator};
    message_pack(&value, record);
    store->put(store, table, key_of(id, (uint8_t[8]){0}), buffer_bytes(&value));
}

void record_erase(struct store *store, enum record_table table, uint64_t id)
{
    store->remove(store, table, key_of(id, (uint8_t[8]){0}));
}

bool records_load(struct store *store, enum record_table table, struct allocator *allocator,
                  record_visitor *visit, void *context, struct error *error)
{
    struct arena arena;
    arena_init(&arena, allocator);
    for (struct store_walk walk = {.store = store, .table = table}; store_next(&walk);) {
        void *record = message_unpack(types[table], walk.value, &arena);
        bool is_sound = record && visit(context, record);
        arena_clear(&arena);
        if (!is_sound)
            return store_damaged(error, "a record of a %s makes no sense", types[table]->name);
    }
    return true;
}

bool records_load_meta(struct store *store, Chunk__Meta *meta, struct arena *scratch,
                       struct error *error)
{
    chunk__meta__init(meta);
    struct bytes key, value;
    if (!store->get(store, RECORDS_META, key_of(META_ID, (uint8_t[8]){0}), &value)) {
        for (unsigned table = 0; table < STORE_TABLE_COUNT; table++) {
            if (store->seek(store, table, bytes_of(NULL, 0), &key, &value))
                return error_set(error, "database: it is not one of the chunk protocol");
        }
        return true;
    }
    const Chunk__Meta *stored = message_unpack(&chunk__meta__descriptor, value, scratch);
    if (!stored)
        return store_damaged(error, "its first record makes no sense");
    *meta = *stored;
    return meta->format == FORMAT ||
           error_set(error, "database: it has format %" PRIu32 ", and this program reads format %d",
                     meta->format, FORMAT);
}

void records_save_meta(struct store *store, Chunk__Meta *meta, struct arena *scratch)
{
    meta->format = FORMAT;
    record_save(store, RECORDS_META, META_ID, &meta->base, scratch);
}
