#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *memory_resize(struct allocator *allocator, void *block, size_t size)
{
    size = size ? size : 1;
    block = allocator ? allocator->resize(allocator, block, size) : realloc(block, size);
    if (!block) {
        fprintf(stderr, "out of memory: could not allocate %zu bytes\n", size);
        _Exit(3);
    }
    return block;
}

void *memory_new(struct allocator *allocator, size_t size)
{
    return memset(memory_resize(allocator, NULL, size), 0, size);
}

void memory_free(struct allocator *allocator, void *block)
{
    if (!allocator)
        free(block);
    else if (block)
        allocator->resize(allocator, block, 0);
}

void *memory_copy(struct allocator *allocator, const void *data, size_t size)
{
    char *copy = memory_resize(allocator, NULL, size + 1);
    if (size)
        memcpy(copy, data, size);
    copy[size] = '\0';
    return copy;
}

char *memory_copy_text(struct allocator *allocator, const char *text)
{
    return memory_copy(allocator, text, strlen(text));
}
