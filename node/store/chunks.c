#include "node/store/chunks.h"

#include <string.h>

#include <isa-l/crc.h>

#include "node/store/chunker.h"

enum {
    TABLE_CHUNKS = CHUNKS_FIRST_TABLE, /* key -> struct row; and the totals */
    TABLE_PIECES,                      /* number -> bytes, in order of arrival */
    TABLE_LOOSE,                       /* key -> since, awaited */

    /* One LMDB page. Longer values need runs of free pages, which it finds by a slow search. */
    PIECE_BYTES = 4080,
    SWEEP_BATCH = 1024,
};

static const char totals_key[] = "totals";

struct row {
    uint64_t first_piece, length, content_size, checksum, references;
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

static uint64_t checksum_of(const uint8_t *data, size_t size)
{
    return crc32_iscsi((uint8_t *)data, (int)size, UINT32_MAX);
}

static bool get_numbers(struct chunks *chunks, struct bytes key, uint64_t *numbers, size_t count)
{
    struct bytes value;
    if (!chunks->store->get(chunks->store, TABLE_CHUNKS, key, &value) || value.size != 8 * count)
        return false;
    for (size_t i = 0; i < count; i++)
        numbers[i] = bytes_get_u64(value.data + 8 * i);
    return true;
}

static void put_numbers(struct chunks *chunks, struct bytes key, const uint64_t *numbers,
                        size_t count)
{
    uint8_t value[sizeof(struct row)];
    for (size_t i = 0; i < count; i++)
        bytes_put_u64(value + 8 * i, numbers[i]);
    chunks->store->put(chunks->store, TABLE_CHUNKS, key, bytes_of(value, 8 * count));
}

static bool get_row(struct chunks *chunks, const uint8_t *key, struct row *row)
{
    uint64_t n[5];
    if (!get_numbers(chunks, bytes_of(key, CHUNK_KEY_BYTES), n, COUNT_OF(n)))
        return false;
    *row = (struct row){n[0], n[1], n[2], n[3], n[4]};
    return true;
}

static void put_row(struct chunks *chunks, const uint8_t *key, const struct row *row)
{
    uint64_t n[] = {row->first_piece, row->length, row->content_size, row->checksum,
                    row->references};
    put_numbers(chunks, bytes_of(key, CHUNK_KEY_BYTES), n, COUNT_OF(n));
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
        struct row row;
        if (!get_row(chunks, loose->key, &row) || row.references > 0)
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
    uint64_t totals[3];
    if (get_numbers(chunks, bytes_of_text(totals_key), totals, COUNT_OF(totals))) {
        chunks->count = totals[0];
        chunks->stored_bytes = totals[1];
        chunks->next_piece = totals[2];
    }
    struct store_walk walk = {.store = store, .table = TABLE_LOOSE};
    chunks->has_loose = store_next(&walk);
}

void chunks_save(struct chunks *chunks)
{
    note_loosened(chunks);
    uint64_t totals[] = {chunks->count, chunks->stored_bytes, chunks->next_piece};
    if (chunks->totals_changed)
        put_numbers(chunks, bytes_of_text(totals_key), totals, COUNT_OF(totals));
    chunks->totals_changed = false;
}

void chunks_close(struct chunks *chunks)
{
    ARRAY_FREE(chunks->allocator, &chunks->loosened);
}

void chunks_recount(struct chunks *chunks)
{
    chunks->count = chunks->stored_bytes = 0;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_CHUNKS};
         store_next(&walk);) {
        if (walk.value.size != sizeof(struct row))
            continue;
        chunks->count++;
        chunks->stored_bytes += bytes_get_u64(walk.value.data + offsetof(struct row, length));
    }
}

static bool find(struct chunks *chunks, const struct content *content, uint8_t *key,
                 struct row *row)
{
    content_key(content, key);
    return content->size > 0 && get_row(chunks, key, row) && row->content_size == content->size;
}

bool chunks_claim(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct row row;
    if (!find(chunks, content, key, &row))
        return content->size == 0;
    if (row.references == 0)
        loosen(chunks, key, true, chunks->now_ns);
    return true;
}

static void insert(struct chunks *chunks, const struct content *content, struct bytes data)
{
    struct row row = {chunks->next_piece, data.size, content->size,
                      checksum_of(data.data, data.size), 0};
    for (size_t at = 0; at < data.size; at += PIECE_BYTES) {
        uint8_t number[8];
        bytes_put_u64(number, chunks->next_piece++);
        chunks->store->put(chunks->store, TABLE_PIECES, bytes_of(number, sizeof number),
                           bytes_of(data.data + at, MIN(data.size - at, PIECE_BYTES)));
    }
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    put_row(chunks, key, &row);
    loosen(chunks, key, true, chunks->now_ns);
    chunks->count++;
    chunks->stored_bytes += data.size;
    chunks->totals_changed = true;
}

struct content chunks_put(struct chunks *chunks, struct bytes data)
{
    if (data.size == 0)
        return (struct content){0};
    struct content content = {.size = data.size, .digest = digest_of(data)};
    if (!chunks_claim(chunks, &content))
        insert(chunks, &content, data);
    return content;
}

bool chunks_put_index(struct chunks *chunks, const struct content *content, struct bytes index)
{
    if (chunks_claim(chunks, content))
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
    struct row row;
    if (!get_row(chunks, key, &row) || row.length > CHUNK_MAX_BYTES)
        return false;
    size_t start = to->size;
    buffer_extend(to, row.length); /* to grow once, not for each piece */
    to->size = start;
    for (uint64_t piece = row.first_piece; to->size - start < row.length; piece++) {
        uint8_t number[8];
        bytes_put_u64(number, piece);
        struct bytes value;
        if (!chunks->store->get(chunks->store, TABLE_PIECES, bytes_of(number, 8), &value))
            break;
        buffer_append(to, value.data, value.size);
    }
    size_t length = to->size - start;
    if (length > 0 && length == row.length && checksum_of(to->data + start, length) == row.checksum)
        return true;
    to->size = start;
    return false;
}

void chunks_retain(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct row row;
    if (find(chunks, content, key, &row)) {
        row.references++;
        put_row(chunks, key, &row);
    }
}

static void release(struct chunks *chunks, const struct content *content, int64_t since_ns)
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct row row;
    if (!find(chunks, content, key, &row) || row.references == 0)
        return;
    row.references--;
    put_row(chunks, key, &row);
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

static void erase(struct chunks *chunks, const uint8_t *key, const struct row *row)
{
    struct buffer index = {.allocator = chunks->allocator};
    uint8_t level = key[DIGEST_BYTES];
    if (level > 0 && chunks_read(chunks, key, &index)) {
        for (size_t i = 0; i < index.size / INDEX_ROW_BYTES; i++) {
            struct content child = content_child(buffer_bytes(&index), level, i);
            release(chunks, &child, 0); /* its parent has done the waiting */
        }
    }
    buffer_free(&index);
    for (uint64_t i = 0; i * PIECE_BYTES < row->length; i++) {
        uint8_t number[8];
        bytes_put_u64(number, row->first_piece + i);
        chunks->store->remove(chunks->store, TABLE_PIECES, bytes_of(number, sizeof number));
    }
    chunks->store->remove(chunks->store, TABLE_CHUNKS, bytes_of(key, CHUNK_KEY_BYTES));
    chunks->count--;
    chunks->stored_bytes -= row->length;
    chunks->totals_changed = true;
}

bool chunks_sweep(struct chunks *chunks, int64_t released_before_ns, int64_t awaited_before_ns)
{
    note_loosened(chunks);
    chunks->has_loose = false;
    size_t erased = 0;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_LOOSE};
         erased < SWEEP_BATCH && store_next(&walk);) {
        struct row row;
        if (walk.key.size == CHUNK_KEY_BYTES && walk.value.size == 9 &&
            get_row(chunks, walk.key.data, &row) && row.references == 0) {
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
