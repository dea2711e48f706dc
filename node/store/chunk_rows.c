#include "node/store/chunk_rows.h"

#include <isa-l/crc.h>

#include "node/store/chunker.h"

enum {
    /* One LMDB page. Longer values need runs of free pages, which it finds by a slow search. */
    PIECE_BYTES = 4080,
    ROW_NUMBERS = sizeof(struct chunk_row) / sizeof(uint64_t),
};

static const char totals_key[] = "totals", leak_key[] = "leak";

static bool decode(struct bytes value, uint64_t *numbers, size_t count)
{
    for (size_t i = 0; value.size == 8 * count && i < count; i++)
        numbers[i] = bytes_get_u64(value.data + 8 * i);
    return value.size == 8 * count;
}

static bool decode_row(struct bytes value, struct chunk_row *row)
{
    uint64_t n[ROW_NUMBERS] = {0};
    bool is_row = decode(value, n, COUNT_OF(n));
    *row = (struct chunk_row){n[0], n[1], n[2], n[3], n[4]};
    return is_row;
}

static void put_numbers(struct store *store, struct bytes key, const uint64_t *numbers,
                        size_t count)
{
    uint8_t value[sizeof(struct chunk_row)];
    for (size_t i = 0; i < count; i++)
        bytes_put_u64(value + 8 * i, numbers[i]);
    store->put(store, TABLE_CHUNKS, key, bytes_of(value, 8 * count));
}

bool chunk_row_get(struct store *store, const uint8_t *key, struct chunk_row *row)
{
    struct bytes value;
    return store->get(store, TABLE_CHUNKS, bytes_of(key, CHUNK_KEY_BYTES), &value) &&
           decode_row(value, row);
}

void chunk_row_put(struct store *store, const uint8_t *key, const struct chunk_row *row)
{
    uint64_t n[] = {row->first_piece, row->length, row->content_size, row->checksum,
                    row->references};
    put_numbers(store, bytes_of(key, CHUNK_KEY_BYTES), n, COUNT_OF(n));
}

bool chunk_row_next(struct store_walk *walk, struct chunk_row *row)
{
    while (store_next(walk)) {
        if (walk->key.size == CHUNK_KEY_BYTES && decode_row(walk->value, row))
            return true;
    }
    return false;
}

void chunk_totals_load(struct chunks *chunks)
{
    struct bytes value;
    uint64_t totals[3] = {0};
    if (chunks->store->get(chunks->store, TABLE_CHUNKS, bytes_of_text(totals_key), &value))
        decode(value, totals, COUNT_OF(totals));
    chunks->count = totals[0];
    chunks->stored_bytes = totals[1];
    chunks->next_piece = totals[2];
    chunks->has_leak =
        chunks->store->get(chunks->store, TABLE_CHUNKS, bytes_of_text(leak_key), &value);
}

void chunk_totals_save(const struct chunks *chunks)
{
    uint64_t totals[] = {chunks->count, chunks->stored_bytes, chunks->next_piece};
    put_numbers(chunks->store, bytes_of_text(totals_key), totals, COUNT_OF(totals));
    if (chunks->has_leak)
        put_numbers(chunks->store, bytes_of_text(leak_key), &(uint64_t){1}, 1);
    else
        chunks->store->remove(chunks->store, TABLE_CHUNKS, bytes_of_text(leak_key));
}

static uint32_t extend_checksum(uint32_t checksum, struct bytes data)
{
    return crc32_iscsi((uint8_t *)data.data, (int)data.size, checksum);
}

static uint64_t piece_count(const struct chunk_row *row)
{
    return (MIN(row->length, CHUNK_MAX_BYTES) + PIECE_BYTES - 1) / PIECE_BYTES;
}

static struct bytes piece_key(const struct chunk_row *row, uint64_t piece, uint8_t key[8])
{
    bytes_put_u64(key, row->first_piece + piece);
    return bytes_of(key, 8);
}

uint64_t chunk_pieces_put(struct store *store, struct chunk_row *row, struct bytes data)
{
    row->length = data.size;
    row->checksum = extend_checksum(UINT32_MAX, data);
    for (size_t piece = 0, at = 0; at < data.size; piece++, at += PIECE_BYTES) {
        uint8_t key[8];
        store->put(store, TABLE_PIECES, piece_key(row, piece, key),
                   bytes_of(data.data + at, MIN(data.size - at, PIECE_BYTES)));
    }
    return piece_count(row);
}

/* `to` may be NULL. */
static bool check_pieces(struct store *store, const struct chunk_row *row, struct buffer *to)
{
    uint32_t checksum = UINT32_MAX;
    uint64_t length = 0;
    for (uint64_t piece = 0; piece < piece_count(row); piece++) {
        uint8_t key[8];
        struct bytes value;
        if (!store->get(store, TABLE_PIECES, piece_key(row, piece, key), &value) ||
            value.size > PIECE_BYTES)
            return false;
        if (to) {
            /* The copy is what is checked, since the disk may change beneath a mapping. */
            buffer_append(to, value.data, value.size);
            value.data = to->data + to->size - value.size;
        }
        checksum = extend_checksum(checksum, value);
        length += value.size;
    }
    return length > 0 && length == row->length && checksum == row->checksum;
}

bool chunk_pieces_read(struct store *store, const struct chunk_row *row, struct buffer *to)
{
    size_t start = to->size;
    buffer_extend(to, MIN(row->length, CHUNK_MAX_BYTES)); /* to grow once, not for each piece */
    to->size = start;
    if (check_pieces(store, row, to))
        return true;
    to->size = start;
    return false;
}

bool chunk_pieces_are_sound(struct store *store, const struct chunk_row *row)
{
    return check_pieces(store, row, NULL);
}

void chunk_pieces_remove(struct store *store, const struct chunk_row *row)
{
    for (uint64_t piece = 0; piece < piece_count(row); piece++) {
        uint8_t key[8];
        store->remove(store, TABLE_PIECES, piece_key(row, piece, key));
    }
}
