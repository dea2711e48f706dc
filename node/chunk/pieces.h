/* A body is a replica's bytes in the store, as small pieces that each have a checksum. A small
 * write touches one or two of them. What was never written reads as zeros. It has pieces all the
 * same, with only a checksum, so that one which the store has lost cannot pass for zeros. */
#pragma once

#include "node/store/store.h"

struct piece_key {
    uint8_t bytes[16];
};

struct piece_key pieces_key(uint64_t body, uint64_t index);

/* These are false if a piece that they need is damaged or missing. A read must be within the body.
 * A write is told how long that is so far, and makes it reach `offset` even with no data. */
bool pieces_read(struct store *store, uint64_t body, uint64_t offset, uint8_t *to, size_t size);
bool pieces_write(struct store *store, uint64_t body, uint64_t length, uint64_t offset,
                  struct bytes data);

/* Removes pieces while `*budget` lasts. True if the body has none left. */
bool pieces_erase(struct store *store, uint64_t body, size_t *budget);
/* The least body above this one that has a piece, or 0. */
uint64_t pieces_next_body(struct store *store, uint64_t after);
/* Visits the bodies that have pieces and are not among `owned`, which it sorts. */
void pieces_each_stray(struct store *store, uint64_t *owned, size_t owned_count,
                       void (*visit)(void *context, uint64_t body), void *context);
uint64_t pieces_count(struct store *store, uint64_t body);
