/* Intrusive hash tables. The caller hashes and compares keys, so several items may share one.
 * A zeroed table is empty and uses the C heap. Never hash an address: runs must repeat exactly. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"
#include "base/memory.h"

struct table_link {
    struct table_link *next;
    uint64_t hash;
};

struct table {
    struct allocator *allocator;
    struct table_link **buckets;
    size_t bucket_count, count;
    bool is_dense; /* half the buckets, for a table whose memory counts for more than its speed */
};

void table_insert(struct table *table, struct table_link *link, uint64_t hash);
/* The link must be in the table. */
void table_remove(struct table *table, struct table_link *link);
/* Releases the buckets, not the items. The table can be used again. */
void table_free(struct table *table);

/* Used by TABLE_EACH: the first item with this hash, after `link` if there is one. */
void *table_find(const struct table *table, const struct table_link *link, uint64_t hash,
                 size_t offset);

/* Visits the items with this hash. The body must leave the loop if it changes the table. */
#define TABLE_EACH(item, table, key_hash, type, member)                                            \
    for (__typeof__(type) *(item) = table_find(table, NULL, key_hash, offsetof(type, member));     \
         (item);                                                                                   \
         (item) = table_find(table, &(item)->member, (item)->member.hash, offsetof(type, member)))

/* Fast hashes for tables and fingerprints, not for content. `seed` chains several parts. */
static inline uint64_t hash_u64(uint64_t seed, uint64_t value)
{
    /* SplitMix64's finaliser. */
    uint64_t x = (seed << 27 | seed >> 37) * 5 + value + UINT64_C(0x9e3779b97f4a7c15);
    x = (x ^ x >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ x >> 27) * UINT64_C(0x94d049bb133111eb);
    return x ^ x >> 31;
}

uint64_t hash_bytes(uint64_t seed, const void *data, size_t size);
uint64_t hash_text(uint64_t seed, const char *text);
