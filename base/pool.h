/* Many long-lived objects of one size. They lie side by side, so they have no headers, and leave no
 * gaps among short-lived blocks. A freed object's place is kept for the next. */
#pragma once

#include "base/memory.h"

struct pool {
    struct allocator *allocator;
    size_t object_bytes;

    struct pool_link *slabs, *spares;
    size_t slab_capacity, slab_used; /* of the newest, in objects */
};

/* The type must be aligned like a pointer. */
#define POOL_OF(backing, type) ((struct pool){.allocator = (backing), .object_bytes = sizeof(type)})

/* One zeroed object. */
void *pool_take(struct pool *pool) __attribute__((returns_nonnull));
void pool_return(struct pool *pool, void *object);
/* Every object must have been returned. The pool can be used again. */
void pool_free(struct pool *pool);
