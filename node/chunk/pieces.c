#include "node/chunk/pieces.h"

#include <string.h>

#include <isa-l/crc.h>

#include "base/array.h"
#include "node/chunk/records.h"

enum {
    CHECKSUM_BYTES = 4,
    /* One LMDB page. Longer values need runs of free pages, which it finds by a slow search. */
    PIECE_BYTES = 4080 - CHECKSUM_BYTES,
};

struct piece_key pieces_key(uint64_t body, uint64_t index)
{
    struct piece_key key;
    bytes_put_u64(key.bytes, body);
    bytes_put_u64(key.bytes + 8, index);
    return key;
}

static struct bytes bytes_of_key(const struct piece_key *key)
{
    return bytes_of(key->bytes, sizeof key->bytes);
}

/* It covers the key too, so a piece in the wrong place is noticed. */
static void put_checksum(uint8_t *to, const struct piece_key *key, struct bytes data)
{
    uint32_t sum = crc32_iscsi((uint8_t *)key->bytes, sizeof key->bytes, UINT32_MAX);
    sum = crc32_iscsi((uint8_t *)data.data, (int)data.size, sum);
    for (int i = 0; i < CHECKSUM_BYTES; i++)
        to[i] = (uint8_t)(sum >> 8 * i);
}

static bool load(struct store *store, const struct piece_key *key, struct bytes *data)
{
    struct bytes value;
    if (!store->get(store, RECORDS_PIECES, bytes_of_key(key), &value) ||
        value.size < CHECKSUM_BYTES || value.size > CHECKSUM_BYTES + PIECE_BYTES)
        return false;
    *data = bytes_of(value.data + CHECKSUM_BYTES, value.size - CHECKSUM_BYTES);
    uint8_t checksum[CHECKSUM_BYTES];
    put_checksum(checksum, key, *data);
    return memcmp(checksum, value.data, CHECKSUM_BYTES) == 0;
}

bool pieces_read(struct store *store, uint64_t body, uint64_t offset, uint8_t *to, size_t size)
{
    for (size_t done = 0; done < size;) {
        struct piece_key key = pieces_key(body, (offset + done) / PIECE_BYTES);
        size_t start = (offset + done) % PIECE_BYTES, span = MIN(PIECE_BYTES - start, size - done);
        struct bytes piece;
        if (!load(store, &key, &piece))
            return false;
        size_t stored = piece.size > start ? MIN(piece.size - start, span) : 0;
        if (stored)
            memcpy(to + done, piece.data + start, stored);
        memset(to + done + stored, 0, span - stored);
        done += span;
    }
    return true;
}

/* The value has room for the checksum, and then `size` bytes. */
static void save(struct store *store, const struct piece_key *key, uint8_t *value, size_t size)
{
    put_checksum(value, key, bytes_of(value + CHECKSUM_BYTES, size));
    store->put(store, RECORDS_PIECES, bytes_of_key(key), bytes_of(value, CHECKSUM_BYTES + size));
}

bool pieces_write(struct store *store, uint64_t body, uint64_t length, uint64_t offset,
                  struct bytes data)
{
    uint8_t value[CHECKSUM_BYTES + PIECE_BYTES], *piece = value + CHECKSUM_BYTES;
    uint64_t count = (length + PIECE_BYTES - 1) / PIECE_BYTES;
    for (; count * PIECE_BYTES < offset; count++) {
        struct piece_key key = pieces_key(body, count);
        save(store, &key, value, 0);
    }
    for (size_t done = 0; done < data.size;) {
        struct piece_key key = pieces_key(body, (offset + done) / PIECE_BYTES);
        size_t start = (offset + done) % PIECE_BYTES;
        size_t span = MIN(PIECE_BYTES - start, data.size - done);
        struct bytes old = bytes_of("", 0);
        if (span < PIECE_BYTES && offset + done < count * PIECE_BYTES && !load(store, &key, &old))
            return false;
        memset(piece, 0, start);
        memcpy(piece, old.data, old.size);
        memcpy(piece + start, data.data + done, span);
        save(store, &key, value, MAX(old.size, start + span));
        done += span;
    }
    return true;
}

/* Moves the key to the first piece at or after it, and gives that piece's body, or 0. */
static uint64_t seek(struct store *store, struct piece_key *key)
{
    struct bytes found, value;
    if (!store->seek(store, RECORDS_PIECES, bytes_of_key(key), &found, &value) ||
        found.size != sizeof key->bytes)
        return 0;
    memcpy(key->bytes, found.data, found.size);
    return bytes_get_u64(key->bytes);
}

bool pieces_erase(struct store *store, uint64_t body, size_t *budget)
{
    for (struct piece_key key = pieces_key(body, 0); seek(store, &key) == body; --*budget) {
        if (*budget == 0)
            return false;
        store->remove(store, RECORDS_PIECES, bytes_of_key(&key));
    }
    return true;
}

uint64_t pieces_next_body(struct store *store, uint64_t after)
{
    struct piece_key key = pieces_key(after + 1, 0);
    return after == UINT64_MAX ? 0 : seek(store, &key);
}

static int compare_bodies(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

void pieces_each_stray(struct store *store, uint64_t *owned, size_t owned_count,
                       void (*visit)(void *context, uint64_t body), void *context)
{
    array_sort(owned, owned_count, sizeof *owned, compare_bodies);
    size_t next = 0;
    for (uint64_t body = 0; (body = pieces_next_body(store, body));) {
        while (next < owned_count && owned[next] < body)
            next++;
        if (next == owned_count || owned[next] != body)
            visit(context, body);
    }
}

uint64_t pieces_count(struct store *store, uint64_t body)
{
    uint64_t count = 0;
    for (struct piece_key key = pieces_key(body, 0); seek(store, &key) == body; count++)
        key = pieces_key(body, bytes_get_u64(key.bytes + 8) + 1);
    return count;
}
