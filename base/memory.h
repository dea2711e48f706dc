/* Allocation through a table, so that the simulator can keep a whole cluster in one region and
 * save it with a copy. Running out of memory ends the process: no caller checks for NULL. */
#pragma once

#include <stddef.h>

struct allocator {
    /* Like realloc. A size of 0 frees the block and returns NULL. */
    void *(*resize)(struct allocator *self, void *block, size_t size);
};

/* Wherever an allocator is taken or stored, NULL means the C heap. */
void *memory_new(struct allocator *allocator, size_t size) __attribute__((returns_nonnull));
void *memory_resize(struct allocator *allocator, void *block, size_t size)
    __attribute__((returns_nonnull));
void memory_free(struct allocator *allocator, void *block);
/* The copy has a NUL after its last byte. */
void *memory_copy(struct allocator *allocator, const void *data, size_t size)
    __attribute__((returns_nonnull));
char *memory_copy_text(struct allocator *allocator, const char *text)
    __attribute__((returns_nonnull));

/* One zeroed object. */
#define NEW(allocator, type) ((type *)memory_new(allocator, sizeof(type)))
