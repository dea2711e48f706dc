#include "base/array.h"

#include <stdlib.h>
#include <string.h>

void *array_grow(struct allocator *allocator, void *items, size_t count, size_t *capacity,
                 size_t item_size)
{
    if (count == *capacity) {
        *capacity = count ? 2 * count : 4;
        items = memory_resize(allocator, items, *capacity * item_size);
    }
    memset((char *)items + count * item_size, 0, item_size);
    return items;
}

void array_sort(void *items, size_t count, size_t item_size,
                int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(items, count, item_size, compare);
}
