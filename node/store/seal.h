/* LMDB has no checksums, so the store adds them. A sealed row ends with a CRC-32C of its key and
 * one of its value. The seal, which each commit writes, has their sum for each table, and so shows
 * a row that is missing or out of date. */
#pragma once

#include "node/store/store.h"

#define FORMAT_TABLE "format"
#define FORMAT_VERSION_KEY "version"
#define FORMAT_SEAL_KEY "seal"

enum {
    ROW_TRAILER_BYTES = 8,
    SEAL_BYTES = 8 * (2 + 2 * STORE_TABLE_COUNT),
};

struct seal {
    uint64_t format;
    unsigned unsealed_tables; /* a bit for each; all in format 1 */
    struct tally {
        uint64_t count, sum;
    } tallies[STORE_TABLE_COUNT];
};

static inline bool seal_covers(const struct seal *seal, unsigned table)
{
    return !(seal->unsealed_tables >> table & 1);
}

/* What LMDB calls the table. */
const char *seal_table_name(unsigned table);

/* From the two rows of the format's table, of which an absent one is empty. Refuses a later format.
 */
bool seal_decode(struct seal *seal, struct bytes version, struct bytes encoded,
                 struct error *error);
void seal_encode(const struct seal *seal, uint8_t to[SEAL_BYTES]);

/* `stored` is a value with its trailer. */
void row_put_trailer(uint8_t to[ROW_TRAILER_BYTES], unsigned table, struct bytes key,
                     struct bytes value);
bool row_key_is_sound(unsigned table, struct bytes key, struct bytes stored);
bool row_is_sound(unsigned table, struct bytes key, struct bytes stored);
/* Says that this row fails its checksum. */
bool row_damaged(unsigned table, struct bytes key, struct error *error);

void tally_add(struct tally *tally, struct bytes stored);
void tally_remove(struct tally *tally, struct bytes stored);
