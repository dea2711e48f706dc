/* Version vectors as interval sets. A broken join leaves gaps, which a high-water mark cannot say.
 */
#pragma once

#include "base/array.h"
#include "node/folder/dot.h"

struct interval {
    uint64_t actor, first, last;
};

/* Sorted, and no two intervals touch. Zeroed but for its allocator, it is empty. */
struct vector {
    struct allocator *allocator;
    struct interval *items;
    size_t count, capacity;
};

bool vector_has(const struct vector *vector, struct dot dot);
/* The interval that has the dot or, if none does, the dot alone. */
struct interval vector_interval_of(const struct vector *vector, struct dot dot);
/* Whether every dot of `part` is in `whole`. */
bool vector_covers(const struct vector *whole, const struct vector *part);

/* These return whether the vector grew. */
bool vector_add(struct vector *vector, struct dot dot);
bool vector_add_interval(struct vector *vector, struct interval interval);
bool vector_merge(struct vector *vector, const struct vector *other);

/* Sets `result` to a \ b. */
void vector_subtract(struct vector *result, const struct vector *a, const struct vector *b);
/* Sets the vector from triples of actor, first and last. False if they are not in normal form. */
bool vector_from_triples(struct vector *vector, const uint64_t *numbers, size_t count);
/* Releases the memory. The vector can be used again. */
void vector_free(struct vector *vector);
