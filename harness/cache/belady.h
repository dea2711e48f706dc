/* Belady's optimum: the fewest misses that any cache can have which takes in each key it misses. It
 * evicts the key whose next use is furthest away. */
#pragma once

#include "base/arena.h"

/* A series of references, as that needs it. */
struct belady {
    uint32_t *next_uses; /* for each reference, the index of the next of its key; or the count */
    size_t count, key_count;
};

/* Keys are numbers below `key_limit`. The result lives in the arena. */
struct belady belady_of(const uint32_t *keys, size_t count, size_t key_limit, struct arena *arena);
uint64_t belady_misses(const struct belady *belady, uint64_t capacity);
