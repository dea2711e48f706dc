/* How chunks lie in a store's tables. It is private to the files that implement chunks.h. */
#pragma once

#include "node/store/chunks.h"

enum {
    TABLE_CHUNKS = CHUNKS_FIRST_TABLE, /* key -> struct chunk_row; and the totals */
    TABLE_PIECES,                      /* number -> bytes, in order of arrival */
    TABLE_LOOSE,                       /* key -> since, awaited */
};

struct chunk_row {
    uint64_t first_piece, length, content_size, checksum, references;
};

bool chunk_row_get(struct store *store, const uint8_t *key, struct chunk_row *row);
void chunk_row_put(struct store *store, const uint8_t *key, const struct chunk_row *row);
/* Walks TABLE_CHUNKS, past the totals. */
bool chunk_row_next(struct store_walk *walk, struct chunk_row *row);

void chunk_totals_load(struct chunks *chunks);
void chunk_totals_save(const struct chunks *chunks);

/* Writes the pieces from the row's first on, sets its length and checksum, and gives their count.
 */
uint64_t chunk_pieces_put(struct store *store, struct chunk_row *row, struct bytes data);
/* Appends them. False, and nothing is appended, unless they match the checksum. */
bool chunk_pieces_read(struct store *store, const struct chunk_row *row, struct buffer *to);
bool chunk_pieces_are_sound(struct store *store, const struct chunk_row *row);
void chunk_pieces_remove(struct store *store, const struct chunk_row *row);
