/* Finding the chunks whose stored bytes have gone bad, and putting them right.
 *
 * A damaged chunk keeps its row and its references, and is listed in `chunks->damaged` from when a
 * read fails until its bytes are stored again. The list is not saved: the next read finds it again.
 */
#pragma once

#include "node/store/chunks.h"

enum {
    CHUNKS_MAX_DAMAGED = 1024 /* that are listed at a time */
};

void chunk_damage_note(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES]);
void chunk_damage_forget(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES]);
/* Whether a listed chunk is this one, or is beneath it. */
bool chunk_damage_is_in(struct chunks *chunks, const struct content *content);

/* Stores a chunk's bytes again, if it is here and damaged, and if they are its bytes. */
void chunk_damage_mend(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES],
                       struct bytes data);

/* A pass over the chunks whose keys start with a byte in a range. */
struct scrub {
    uint8_t last_key[CHUNK_KEY_BYTES], last_byte;
    bool is_open;
};

struct scrub scrub_of(uint8_t first_byte, uint8_t last_byte);
/* Checks about so many bytes more. It stands still while the list is full. */
void scrub_continue(struct scrub *scrub, struct chunks *chunks, size_t budget_bytes);

/* Lists those that are not. */
bool chunk_indexes_are_sound(struct chunks *chunks);

/* What a damaged index listed cannot be released. So once `chunks->has_leak` is set, the owner
 * begins a recount, retains again all that it holds, and ends it. An index that is still damaged
 * loses hold of its children: the owner must not need it, and must sweep it at once. */
void chunk_recount_begin(struct chunks *chunks);
void chunk_recount_end(struct chunks *chunks);
