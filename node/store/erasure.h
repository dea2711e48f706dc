/* Reed-Solomon codes over a group of blocks: data blocks are numbered from 0, and the parities
 * follow them. Any `data_count` blocks of a group determine all the others.
 *
 * Byte i of a parity depends only on byte i of each data block, so everything here works as well on
 * the same slice of each block. A source that is shorter than the result, or empty, counts as
 * padded with zeros. A result must not overlap a source. Buffers may lie anywhere, and are fastest
 * at multiples of 64. The coefficients are part of the stored format. */
#pragma once

#include "base/buffer.h"
#include "base/memory.h"

enum {
    ERASURE_BLOCKS_MAX = 255, /* data and parity together */
};

struct erasure_code;
struct erasure_recipe;

/* Both counts must be positive, and their sum at most ERASURE_BLOCKS_MAX. */
struct erasure_code *erasure_code_new(struct allocator *allocator, unsigned data_count,
                                      unsigned parity_count);
void erasure_code_free(struct erasure_code *code);

/* Adds a slice of data block `data_index` to the same slice of parity `parity_index`, where the
 * first parity is 0. Start from zeros, and add in any order. Adding a slice again takes it out. */
void erasure_add(const struct erasure_code *code, unsigned data_index, struct bytes slice,
                 unsigned parity_index, uint8_t *parity);

/* How to compute block `wanted` from the `data_count` blocks whose numbers are in `sources`. NULL
 * if a number is repeated or is not in the group. It does not refer to the code afterwards. */
struct erasure_recipe *erasure_recipe_new(const struct erasure_code *code, const unsigned *sources,
                                          unsigned wanted);
void erasure_recipe_free(struct erasure_recipe *recipe);
/* Writes `size` bytes of the wanted block. The slices come in the order of `sources`, and whatever
 * they have beyond `size` is ignored. */
void erasure_recipe_apply(const struct erasure_recipe *recipe, const struct bytes *slices,
                          uint8_t *result, size_t size);
