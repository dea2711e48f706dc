#include "base/pool.h"

#include <stdbool.h>
#include <string.h>

#include "base/macros.h"

enum {
    /* Slabs start small, since the explorer copies all of a cluster's memory at each step. */
    FIRST_SLAB_OBJECTS = 4,
    MOST_SLAB_OBJECTS = 256,
};

/* AddressSanitizer sees the misuse only of a block of its own. */
#ifdef __SANITIZE_ADDRESS__
static const bool has_slabs = false;
#else
static const bool has_slabs = true;
#endif

/* The start of a slab, or of a spare object. */
struct pool_link {
    struct pool_link *next;
};

static void push(struct pool_link **list, struct pool_link *link)
{
    link->next = *list;
    *list = link;
}

static void add_slab(struct pool *pool)
{
    pool->slab_capacity = MIN(MAX(2 * pool->slab_capacity, FIRST_SLAB_OBJECTS), MOST_SLAB_OBJECTS);
    pool->slab_used = 0;
    size_t size = sizeof(struct pool_link) + pool->slab_capacity * pool->object_bytes;
    push(&pool->slabs, memory_resize(pool->allocator, NULL, size));
}

void *pool_take(struct pool *pool)
{
    if (!has_slabs)
        return memory_new(pool->allocator, pool->object_bytes);
    void *object = pool->spares;
    if (object) {
        pool->spares = pool->spares->next;
    } else {
        if (pool->slab_used == pool->slab_capacity)
            add_slab(pool);
        object = (char *)(pool->slabs + 1) + pool->slab_used++ * pool->object_bytes;
    }
    return memset(object, 0, pool->object_bytes);
}

void pool_return(struct pool *pool, void *object)
{
    if (has_slabs)
        push(&pool->spares, object);
    else
        memory_free(pool->allocator, object);
}

void pool_free(struct pool *pool)
{
    for (struct pool_link *slab = pool->slabs, *next; slab; slab = next) {
        next = slab->next;
        memory_free(pool->allocator, slab);
    }
    *pool = (struct pool){.allocator = pool->allocator, .object_bytes = pool->object_bytes};
}
