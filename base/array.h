/* Growable typed arrays. A zeroed one is empty. The macros evaluate `array` more than once. */
#pragma once

#include "base/memory.h"

#define ARRAY(type)                                                                                \
    struct {                                                                                       \
        __typeof__(type) *items;                                                                   \
        size_t count, capacity;                                                                    \
    }

/* Adds a zeroed item at the end, and returns its address. */
#define ARRAY_ADD(allocator, array)                                                                \
    ((array)->items = array_grow(allocator, (array)->items, (array)->count, &(array)->capacity,    \
                                 sizeof *(array)->items),                                          \
     &(array)->items[(array)->count++])

/* The array must not grow during the loop. */
#define ARRAY_EACH(item, array)                                                                    \
    for (__typeof__(*(array)->items) *(item) = (array)->items;                                     \
         (item) && (item) < (array)->items + (array)->count; (item)++)

#define ARRAY_FREE(allocator, array)                                                               \
    (memory_free(allocator, (array)->items), (array)->items = NULL,                                \
     (array)->count = (array)->capacity = 0)

void *array_grow(struct allocator *allocator, void *items, size_t count, size_t *capacity,
                 size_t item_size) __attribute__((returns_nonnull));
/* qsort, which also takes an empty array with no items. */
void array_sort(void *items, size_t count, size_t item_size,
                int (*compare)(const void *, const void *));
