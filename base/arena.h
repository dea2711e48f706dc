/* Many allocations with one lifetime. An arena is an allocator whose frees do nothing, so buffers
 * and arrays can live in one. It must not move while anything refers to it. */
#pragma once

#include <stdarg.h>

#include "base/macros.h"
#include "base/memory.h"

struct arena {
    struct allocator allocator;
    struct allocator *backing;
    struct arena_block *blocks;
    size_t allocated_bytes;
};

void arena_init(struct arena *arena, struct allocator *backing);
/* Releases everything. The arena can be used again. */
void arena_clear(struct arena *arena);
/* The same, but a small arena keeps its block for the next use. */
void arena_rewind(struct arena *arena);
/* `count` zeroed items. */
void *arena_new(struct arena *arena, size_t count, size_t item_size)
    __attribute__((returns_nonnull));
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2);
char *arena_vprintf(struct arena *arena, const char *format, va_list arguments);
