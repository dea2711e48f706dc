#include "base/arena.h"

#include <assert.h>
#include <string.h>

#include "base/buffer.h"

enum {
    ALIGNMENT = 16,
    /* Each allocation is preceded by its size, which a resize needs. */
    HEADER_BYTES = ALIGNMENT,
    FIRST_BLOCK_BYTES = 2048,
    LARGEST_BLOCK_BYTES = 1 << 20,
};

struct arena_block {
    struct arena_block *next;
    size_t used, capacity;
    _Alignas(ALIGNMENT) char bytes[];
};

static void *take(struct arena *arena, size_t size)
{
    size_t needed = HEADER_BYTES + (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    struct arena_block *block = arena->blocks;
    if (!block || block->capacity - block->used < needed) {
        size_t capacity = MIN(MAX(arena->allocated_bytes, FIRST_BLOCK_BYTES), LARGEST_BLOCK_BYTES);
        capacity = MAX(capacity, needed);
#ifdef ARENA_UNSHARED /* for a fuzzer, so that ASan sees where each allocation ends */
        capacity = needed = HEADER_BYTES + size;
#endif
        block = memory_resize(arena->backing, NULL, sizeof *block + capacity);
        *block = (struct arena_block){.next = arena->blocks, .capacity = capacity};
        arena->blocks = block;
    }
    char *start = block->bytes + block->used;
    block->used += needed;
    arena->allocated_bytes += needed;
    memcpy(start, &size, sizeof size);
    return start + HEADER_BYTES;
}

static void *resize(struct allocator *allocator, void *old, size_t size)
{
    if (size == 0)
        return NULL;
    void *fresh = take(CONTAINER_OF(allocator, struct arena, allocator), size);
    if (old) {
        size_t old_size;
        memcpy(&old_size, (char *)old - HEADER_BYTES, sizeof old_size);
        memcpy(fresh, old, MIN(old_size, size));
    }
    return fresh;
}

void arena_init(struct arena *arena, struct allocator *backing)
{
    *arena = (struct arena){.allocator.resize = resize, .backing = backing};
}

void arena_clear(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->next;
        memory_free(arena->backing, block);
    }
    arena->allocated_bytes = 0;
}

void arena_rewind(struct arena *arena)
{
    struct arena_block *block = arena->blocks;
    if (!block || block->next || block->capacity > FIRST_BLOCK_BYTES) {
        arena_clear(arena);
        return;
    }
    block->used = arena->allocated_bytes = 0;
}

void *arena_new(struct arena *arena, size_t count, size_t item_size)
{
    assert(item_size == 0 || count <= SIZE_MAX / 2 / item_size);
    return memset(take(arena, count * item_size), 0, count * item_size);
}

char *arena_vprintf(struct arena *arena, const char *format, va_list arguments)
{
    struct buffer text = {.allocator = &arena->allocator};
    buffer_vprintf(&text, format, arguments);
    return buffer_text(&text);
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vprintf(arena, format, arguments);
    va_end(arguments);
    return text;
}
