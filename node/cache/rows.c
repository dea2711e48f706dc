#include "node/cache/rows.h"

#include <string.h>

#include "base/text.h"
#include "node/core/planted.h"
#include "proto/message.h"

enum {
    FORMAT = 1,
    SIZE_BYTES = 4,
};

static const char meta_key[] = "cache";

/* A new database gives the format 0. */
static bool load_meta(struct store *store, Cache__Meta *meta, struct error *error)
{
    struct store_walk walk = {.store = store, .table = ROWS_META};
    cache__meta__init(meta);
    if (!store_next(&walk))
        return true;
    if (bytes_compare(walk.key, bytes_of_text(meta_key)) != 0)
        return error_set(error, "the database belongs to another protocol");
    struct arena arena;
    arena_init(&arena, NULL);
    const Cache__Meta *row = message_unpack(&cache__meta__descriptor, walk.value, &arena);
    if (row) {
        meta->format = row->format;
        meta->role = row->role;
        meta->most_keys = row->most_keys;
    }
    arena_clear(&arena);
    if (meta->format == 0 || meta->role > ROLE_STORAGE)
        return store_damaged(error, "its first row cannot be read");
    return meta->format == FORMAT ||
           error_set(error, "the database has format %u, and this version reads only format %d",
                     meta->format, FORMAT);
}

static void save_meta(struct store *store, const Cache__Meta *meta)
{
    struct buffer packed = {0};
    message_pack(&packed, &meta->base);
    store->put(store, ROWS_META, bytes_of_text(meta_key), buffer_bytes(&packed));
    buffer_free(&packed);
}

bool rows_open(struct store *store, enum cache_role role, struct error *error)
{
    const char *const *names = cache_node_options[CACHE_ROLE].choices;
    Cache__Meta meta;
    if (!load_meta(store, &meta, error))
        return false;
    if (meta.format)
        return meta.role == role || error_set(error, "the database was made with role: %s, not %s",
                                              names[meta.role], names[role]);
    meta.format = FORMAT;
    meta.role = role;
    save_meta(store, &meta);
    return true;
}

void rows_note_most_keys(struct store *store, uint64_t count)
{
    Cache__Meta meta;
    struct error unused; /* it was read at the start, and the commit reports a failure since */
    if (load_meta(store, &meta, &unused) && count > meta.most_keys) {
        meta.most_keys = count;
        save_meta(store, &meta);
    }
}

bool rows_check_state(const struct store_walk *walk, struct error *error)
{
    if (walk->key.size <= CACHE_MAX_KEY_BYTES && walk->value.size <= UINT32_MAX &&
        state_is_readable(walk->value))
        return true;
    struct buffer key = {0};
    text_escape(&key, walk->key);
    store_damaged(error, "the row of the key %s makes no sense", buffer_text(&key));
    buffer_free(&key);
    return false;
}

bool rows_recall(struct store *store, const struct cache_request *request,
                 struct cache_response *response)
{
    uint8_t lane[8];
    struct bytes row;
    bytes_put_u64(lane, request->lane);
    if (!request->sequence || PLANTED("cache-receipt-ignored") ||
        !store->get(store, ROWS_RECEIPTS, bytes_of(lane, 8), &row) || row.size != 8 ||
        bytes_get_u64(row.data) < request->sequence)
        return false;
    *response = (struct cache_response){.outcome = CACHE__OUTCOME__SUCCESS};
    if (bytes_get_u64(row.data) > request->sequence)
        *response = (struct cache_response){.outcome = CACHE__OUTCOME__UNKNOWN,
                                            .output = bytes_of_text("its actor has given it up")};
    return true;
}

void rows_keep_receipt(struct store *store, const struct cache_request *request)
{
    uint8_t lane[8], sequence[8];
    bytes_put_u64(lane, request->lane);
    bytes_put_u64(sequence, request->sequence);
    if (request->sequence)
        store->put(store, ROWS_RECEIPTS, bytes_of(lane, 8), bytes_of(sequence, 8));
}

uint64_t rows_fingerprint(struct store *store)
{
    uint64_t hash = 0;
    for (unsigned table = ROWS_STATES; table <= ROWS_RECEIPTS; table++) {
        for (struct store_walk walk = {.store = store, .table = table}; store_next(&walk);)
            hash = hash_bytes(hash_bytes(hash + table, walk.key.data, walk.key.size),
                              walk.value.data, walk.value.size);
    }
    return hash;
}

static void append_row(struct buffer *to, struct bytes key, struct bytes state)
{
    *buffer_extend(to, 1) = (uint8_t)key.size;
    buffer_append(to, key.data, key.size);
    for (size_t i = 0; i < SIZE_BYTES; i++)
        *buffer_extend(to, 1) = (uint8_t)(state.size >> 8 * i);
    buffer_append(to, state.data, state.size);
}

bool rows_next(struct bytes *rest, struct bytes *key, struct bytes *state)
{
    if (rest->size == 0 || rest->data[0] == 0 || rest->size < 1U + rest->data[0] + SIZE_BYTES)
        return false;
    *key = bytes_of(rest->data + 1, rest->data[0]);
    size_t head = 1 + key->size + SIZE_BYTES;
    *state = bytes_of(rest->data + head, 0);
    for (size_t i = 0; i < SIZE_BYTES; i++)
        state->size |= (size_t)key->data[key->size + i] << 8 * i;
    if (state->size > rest->size - head || !state_is_readable(*state))
        return false;
    *rest = bytes_of(state->data + state->size, rest->size - head - state->size);
    return true;
}

static bool inspect_table(struct store *store, unsigned table, ProtobufCBinaryData *field,
                          struct arena *arena, struct error *error)
{
    struct buffer rows = {.allocator = &arena->allocator};
    for (struct store_walk walk = {.store = store, .table = table}; store_next(&walk);) {
        if (!rows_check_state(&walk, error))
            return false;
        append_row(&rows, walk.key, walk.value);
    }
    *field = message_field(buffer_bytes(&rows));
    return true;
}

ProtobufCMessage *rows_inspect(struct store *store, struct arena *arena, struct error *error)
{
    Cache__Facts *facts = arena_new(arena, 1, sizeof *facts);
    cache__facts__init(facts);
    Cache__Meta meta;
    if (!load_meta(store, &meta, error) ||
        !inspect_table(store, ROWS_STATES, &facts->durable, arena, error) ||
        !inspect_table(store, ROWS_LISTED, &facts->listed, arena, error) ||
        !store->commit(store, error))
        return NULL;
    facts->most_keys = meta.most_keys;
    return &facts->base;
}

bool rows_verify(struct store *store, struct arena *arena, struct buffer *findings,
                 struct error *error)
{
    (void)arena, (void)findings; /* the store has checked every row that the node will read */
    Cache__Meta meta;
    if (!load_meta(store, &meta, error))
        return false;
    for (struct store_walk walk = {.store = store, .table = ROWS_STATES}; store_next(&walk);) {
        if (!rows_check_state(&walk, error))
            return false;
    }
    return store->commit(store, error);
}
