#include "node/store/seal.h"

#include <inttypes.h>

#include <isa-l/crc.h>

#include "base/text.h"
#include "node/store/lmdb_store.h"

enum {
    SHOWN_KEY_BYTES = 64,
    ALL_TABLES = (1 << STORE_TABLE_COUNT) - 1,
};

const char *seal_table_name(unsigned table)
{
    static const char *const names[STORE_TABLE_COUNT] = {"table0", "table1", "table2", "table3",
                                                         "table4", "table5", "table6", "table7"};
    return names[table];
}

static uint32_t checksum(uint32_t seed, const uint8_t *data, size_t size)
{
    return size <= INT32_MAX ? crc32_iscsi((uint8_t *)data, (int)size, ~seed) : 0;
}

bool seal_decode(struct seal *seal, struct bytes version, struct bytes encoded, struct error *error)
{
    if (version.size != sizeof(uint64_t))
        return store_damaged(error, "its format is not marked");
    *seal = (struct seal){.format = bytes_get_u64(version.data), .unsealed_tables = ALL_TABLES};
    if (seal->format > LMDB_STORE_FORMAT)
        return error_set(error, "it has format %" PRIu64 ", and this program reads formats 1 to %d",
                         seal->format, LMDB_STORE_FORMAT);
    if (seal->format == 1 && encoded.size == 0)
        return true;
    if (seal->format < 2 || encoded.size != SEAL_BYTES ||
        bytes_get_u64(encoded.data) != checksum(0, encoded.data + 8, SEAL_BYTES - 8))
        return store_damaged(error, "the sums of its tables fail their checksum");
    seal->unsealed_tables = (unsigned)bytes_get_u64(encoded.data + 8);
    for (size_t table = 0; table < STORE_TABLE_COUNT; table++) {
        const uint8_t *at = encoded.data + 16 * (table + 1);
        seal->tallies[table] = (struct tally){bytes_get_u64(at), bytes_get_u64(at + 8)};
    }
    return true;
}

void seal_encode(const struct seal *seal, uint8_t to[SEAL_BYTES])
{
    bytes_put_u64(to + 8, seal->unsealed_tables);
    for (size_t table = 0; table < STORE_TABLE_COUNT; table++) {
        uint8_t *at = to + 16 * (table + 1);
        bytes_put_u64(at, seal->tallies[table].count);
        bytes_put_u64(at + 8, seal->tallies[table].sum);
    }
    bytes_put_u64(to, checksum(0, to + 8, SEAL_BYTES - 8));
}

/* The key's half stands alone, so that a neighbour's key is checked without reading its value. */
static uint64_t trailer_for(unsigned table, struct bytes key, struct bytes value)
{
    uint32_t of_key = checksum(table, key.data, key.size);
    return (uint64_t)of_key << 32 | checksum(of_key, value.data, value.size);
}

static uint64_t trailer_of(struct bytes stored)
{
    return stored.size < ROW_TRAILER_BYTES
               ? 0
               : bytes_get_u64(stored.data + stored.size - ROW_TRAILER_BYTES);
}

void row_put_trailer(uint8_t to[ROW_TRAILER_BYTES], unsigned table, struct bytes key,
                     struct bytes value)
{
    bytes_put_u64(to, trailer_for(table, key, value));
}

bool row_key_is_sound(unsigned table, struct bytes key, struct bytes stored)
{
    return stored.size >= ROW_TRAILER_BYTES &&
           trailer_of(stored) >> 32 == checksum(table, key.data, key.size);
}

bool row_is_sound(unsigned table, struct bytes key, struct bytes stored)
{
    return stored.size >= ROW_TRAILER_BYTES &&
           trailer_of(stored) ==
               trailer_for(table, key, bytes_of(stored.data, stored.size - ROW_TRAILER_BYTES));
}

bool row_damaged(unsigned table, struct bytes key, struct error *error)
{
    struct buffer shown = {0};
    text_escape(&shown, bytes_of(key.data, MIN(key.size, SHOWN_KEY_BYTES)));
    store_damaged(error, "the row '%s' of %s fails its checksum", buffer_text(&shown),
                  seal_table_name(table));
    buffer_free(&shown);
    return false;
}

void tally_add(struct tally *tally, struct bytes stored)
{
    tally->count++;
    tally->sum += trailer_of(stored);
}

void tally_remove(struct tally *tally, struct bytes stored)
{
    tally->count--;
    tally->sum -= trailer_of(stored);
}
