/* A set of markings, numbered as they were added. A small count takes one byte. */
#pragma once

#include "base/array.h"
#include "base/buffer.h"

/* Set `width`, the number of counts in a marking, and leave the rest zero. */
struct marking_set {
    size_t width;
    struct buffer packed;
    ARRAY(size_t) starts; /* in `packed`; its count is the set's */
    uint64_t *slots;      /* half of a hash, and then a number plus one; or 0 */
    size_t slot_count;
};

/* Its number, which for a new one is the count before. */
uint32_t markings_add(struct marking_set *set, const uint32_t *marking);
void markings_get(const struct marking_set *set, size_t number, uint32_t *marking);
size_t markings_bytes(const struct marking_set *set);
/* Empties it, cheaply if it is small. */
void markings_reset(struct marking_set *set);
/* Releases what only markings_add needs. */
void markings_seal(struct marking_set *set);
void markings_free(struct marking_set *set);
