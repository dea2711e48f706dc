#include "node/store/chunks.h"

#include <string.h>

#include "node/store/chunk_damage.h"
#include "node/store/chunk_rows.h"

enum {
    SWEEP_BATCH = 1024
};

bool content_equal(const struct content *a, const struct content *b)
{
    return a->size == b->size && a->level == b->level && digest_equal(&a->digest, &b->digest);
}

void content_key(const struct content *content, uint8_t key[CHUNK_KEY_BYTES])
{
    memcpy(key, content->digest.bytes, DIGEST_BYTES);
    key[DIGEST_BYTES] = content->level;
}

struct content content_child(struct bytes index, uint8_t index_level, size_t row)
{
    const uint8_t *at = index.data + row * INDEX_ROW_BYTES;
    struct content child = {.size = bytes_get_u64(at + DIGEST_BYTES),
                            .level = (uint8_t)(index_level - 1)};
    memcpy(child.digest.bytes, at, DIGEST_BYTES);
    return child;
}

bool content_is_index(const struct content *content, struct bytes index)
{
    uint64_t left = content->size;
    for (size_t row = 0; row < index.size / INDEX_ROW_BYTES; row++) {
        uint64_t size = content_child(index, content->level, row).size;
        if (size == 0 || size > left)
            return false;
        left -= size;
    }
    struct digest digest = digest_of(index);
    return left == 0 && index.size % INDEX_ROW_BYTES == 0 &&
           digest_equal(&digest, &content->digest);
}

static void loosen(struct chunks *chunks, const uint8_t *key, bool awaited, int64_t since_ns)
{
    struct loose_chunk *loose = ARRAY_ADD(chunks->allocator, &chunks->loosened);
    memcpy(loose->key, key, CHUNK_KEY_BYTES);
    loose->awaited = awaited;
    loose->since_ns = since_ns;
}

static void note_loosened(struct chunks *chunks)
{
    ARRAY_EACH (loose, &chunks->loosened) {
        struct chunk_row row;
        if (!chunk_row_get(chunks->store, loose->key, &row) || row.references > 0)
            continue;
        uint8_t value[9] = {[8] = loose->awaited};
        bytes_put_u64(value, (uint64_t)loose->since_ns);
        chunks->store->put(chunks->store, TABLE_LOOSE, bytes_of(loose->key, CHUNK_KEY_BYTES),
                           bytes_of(value, sizeof value));
        chunks->has_loose = true;
    }
    ARRAY_FREE(chunks->allocator, &chunks->loosened);
}

void chunks_open(struct chunks *chunks, struct store *store, struct allocator *allocator)
{
    *chunks = (struct chunks){.store = store, .allocator = allocator};
    chunk_totals_load(chunks);
    struct store_walk walk = {.store = store, .table = TABLE_LOOSE};
    chunks->has_loose = store_next(&walk);
}

void chunks_save(struct chunks *chunks)
{
    note_loosened(chunks);
    if (chunks->totals_changed)
        chunk_totals_save(chunks);
    chunks->totals_changed = false;
}

void chunks_close(struct chunks *chunks)
{
    ARRAY_FREE(chunks->allocator, &chunks->loosened);
    ARRAY_FREE(chunks->allocator, &chunks->damaged);
}

void chunks_recount(struct chunks *chunks)
{
    chunks->count = chunks->stored_bytes = 0;
    struct chunk_row row;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_CHUNKS};
         chunk_row_next(&walk, &row);) {
        chunks->count++;
        chunks->stored_bytes += row.length;
    }
}

static bool find(struct chunks *chunks, const struct content *content, uint8_t *key,
                 struct chunk_row *row)
{
    content_key(content, key);
    return content->size > 0 && chunk_row_get(chunks->store, key, row) &&
           row->content_size == content->size;
}

bool chunks_claim(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct chunk_row row;
    if (!find(chunks, content, key, &row))
        return content->size == 0;
    if (row.references == 0)
        loosen(chunks, key, true, chunks->now_ns);
    return true;
}

static void insert(struct chunks *chunks, const struct content *content, struct bytes data)
{
    struct chunk_row row = {.first_piece = chunks->next_piece, .content_size = content->size};
    chunks->next_piece += chunk_pieces_put(chunks->store, &row, data);
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    chunk_row_put(chunks->store, key, &row);
    loosen(chunks, key, true, chunks->now_ns);
    chunks->count++;
    chunks->stored_bytes += data.size;
    chunks->totals_changed = true;
}

/* Claims a chunk whose bytes are at hand, and so mends it if it is damaged. */
static bool claim_with(struct chunks *chunks, const struct content *content, struct bytes data)
{
    if (!chunks_claim(chunks, content))
        return false;
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    chunk_damage_mend(chunks, key, data);
    return true;
}

struct content chunks_put(struct chunks *chunks, struct bytes data)
{
    if (data.size == 0)
        return (struct content){0};
    struct content content = {.size = data.size, .digest = digest_of(data)};
    if (!claim_with(chunks, &content, data))
        insert(chunks, &content, data);
    return content;
}

bool chunks_put_index(struct chunks *chunks, const struct content *content, struct bytes index)
{
    if (claim_with(chunks, content, index))
        return true;
    size_t rows = index.size / INDEX_ROW_BYTES;
    for (size_t i = 0; i < rows; i++) {
        struct content child = content_child(index, content->level, i);
        if (!chunks_claim(chunks, &child))
            return false;
    }
    for (size_t i = 0; i < rows; i++) {
        struct content child = content_child(index, content->level, i);
        chunks_retain(chunks, &child);
    }
    insert(chunks, content, index);
    return true;
}

bool chunks_read(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES], struct buffer *to)
{
    struct chunk_row row;
    if (!chunk_row_get(chunks->store, key, &row))
        return false;
    bool is_sound = chunk_pieces_read(chunks->store, &row, to);
    if (!is_sound)
        chunk_damage_note(chunks, key);
    return is_sound;
}

bool chunks_first_piece(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES], uint8_t piece[8])
{
    struct chunk_row row;
    if (!chunk_row_get(chunks->store, key, &row))
        return false;
    bytes_put_u64(piece, row.first_piece);
    return true;
}

void chunks_retain(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct chunk_row row;
    if (find(chunks, content, key, &row)) {
        row.references++;
        chunk_row_put(chunks->store, key, &row);
    }
}

static void release(struct chunks *chunks, const struct content *content, int64_t since_ns)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct chunk_row row;
    if (!find(chunks, content, key, &row) || row.references == 0)
        return;
    row.references--;
    chunk_row_put(chunks->store, key, &row);
    if (row.references == 0)
        loosen(chunks, key, false, since_ns);
}

void chunks_release(struct chunks *chunks, const struct content *content)
{
    release(chunks, content, chunks->now_ns);
}

void chunks_abandon(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    loosen(chunks, key, false, chunks->now_ns);
}

static void erase(struct chunks *chunks, const uint8_t *key, const struct chunk_row *row)
{
    struct buffer index = {.allocator = chunks->allocator};
    uint8_t level = key[DIGEST_BYTES];
    if (level > 0) {
        chunks->has_leak |= !chunks_read(chunks, key, &index);
        for (size_t i = 0; i < index.size / INDEX_ROW_BYTES; i++) {
            struct content child = content_child(buffer_bytes(&index), level, i);
            release(chunks, &child, 0); /* its parent has done the waiting */
        }
    }
    buffer_free(&index);
    chunk_damage_forget(chunks, key);
    chunk_pieces_remove(chunks->store, row);
    chunks->store->remove(chunks->store, TABLE_CHUNKS, bytes_of(key, CHUNK_KEY_BYTES));
    chunks->count--;
    chunks->stored_bytes -= row->length;
    chunks->totals_changed = true;
}

void chunks_drop_damaged(struct chunks *chunks)
{
    for (size_t i = chunks->damaged.count; i-- > 0;) {
        struct chunk_key key = chunks->damaged.items[i];
        struct chunk_row row;
        if (chunk_row_get(chunks->store, key.bytes, &row) && row.references == 0)
            erase(chunks, key.bytes, &row);
    }
}

bool chunks_sweep(struct chunks *chunks, int64_t released_before_ns, int64_t awaited_before_ns)
{
    note_loosened(chunks);
    chunks->has_loose = false;
    size_t erased = 0;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_LOOSE};
         erased < SWEEP_BATCH && store_next(&walk);) {
        struct chunk_row row;
        if (walk.key.size == CHUNK_KEY_BYTES && walk.value.size == 9 &&
            chunk_row_get(chunks->store, walk.key.data, &row) && row.references == 0) {
            int64_t since_ns = (int64_t)bytes_get_u64(walk.value.data);
            /* A time in the future means that the clock was set back. */
            bool due = walk.value.data[8]
                           ? since_ns < awaited_before_ns
                           : since_ns < released_before_ns || since_ns > chunks->now_ns;
            if (!due) {
                chunks->has_loose = true;
                continue;
            }
            erase(chunks, walk.key.data, &row);
            erased++;
        }
        chunks->store->remove(chunks->store, TABLE_LOOSE, walk.key);
    }
    bool more = erased == SWEEP_BATCH || chunks->loosened.count > 0;
    chunks->has_loose |= more;
    return more;
}
