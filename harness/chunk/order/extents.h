/* What a chunk holds in the checks' model: not bytes, but which part of which call lies where.
 *
 * The extents form a treap whose shape follows from their starts alone, and equal subtrees are
 * stored once. So a write costs a few nodes however large the chunk is, and equal contents have one
 * number. Bytes are made only to be compared with what somebody saw. */
#pragma once

#include "base/array.h"
#include "base/table.h"
#include "harness/history/calls.h"

/* A content's number. The empty one is 0. */
typedef uint32_t extents_id;

struct extent {
    uint64_t start, end;              /* in the chunk */
    const struct paired_call *source; /* NULL for zeros */
    uint64_t from;                    /* where `start` is in the source's content */
};

/* Some bytes of a chunk, as they were seen. Unless there are none, `data` or `digest` is set. */
struct sight {
    uint64_t offset, size;
    bool is_end; /* the chunk had nothing after them */
    const uint8_t *data, *digest;
};

struct extents_store {
    struct arena *arena;
    ARRAY(struct extent_node *) nodes;
    struct table by_shape, digests;
    uint64_t hashable_bytes; /* what is left of the bound on hashing */
    bool is_exhausted;       /* a bound was reached, so a mismatch proves nothing any more */
};

void extents_init(struct extents_store *store, uint64_t hashable_bytes, struct arena *arena);
uint64_t extents_length(const struct extents_store *store, extents_id content);
/* The content with this written over it. A gap before it is filled with zeros. */
extents_id extents_put(struct extents_store *store, extents_id content, struct extent extent);
bool extents_match(struct extents_store *store, extents_id content, const struct sight *sight);
/* The range must lie within the content. */
void extents_read(const struct extents_store *store, extents_id content, uint64_t offset,
                  uint8_t *to, size_t size);
