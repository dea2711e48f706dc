#include "base/table.h"

#include <string.h>

static struct table_link **bucket_of(const struct table *table, uint64_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

static void push(struct table *table, struct table_link *link)
{
    struct table_link **bucket = bucket_of(table, link->hash);
    link->next = *bucket;
    *bucket = link;
}

static void grow(struct table *table)
{
    struct table_link **old = table->buckets;
    size_t old_count = table->bucket_count;
    table->bucket_count = old_count ? 2 * old_count : 8;
    table->buckets = memory_new(table->allocator, table->bucket_count * sizeof *old);
    for (size_t i = 0; i < old_count; i++) {
        for (struct table_link *link = old[i], *next; link; link = next) {
            next = link->next;
            push(table, link);
        }
    }
    memory_free(table->allocator, old);
}

void table_insert(struct table *table, struct table_link *link, uint64_t hash)
{
    if (table->count == table->bucket_count << table->is_dense)
        grow(table);
    link->hash = hash;
    push(table, link);
    table->count++;
}

void table_remove(struct table *table, struct table_link *link)
{
    struct table_link **at = bucket_of(table, link->hash);
    while (*at != link)
        at = &(*at)->next;
    *at = link->next;
    table->count--;
}

void table_free(struct table *table)
{
    memory_free(table->allocator, table->buckets);
    *table = (struct table){.allocator = table->allocator, .is_dense = table->is_dense};
}

void *table_find(const struct table *table, const struct table_link *link, uint64_t hash,
                 size_t offset)
{
    if (table->count == 0)
        return NULL;
    struct table_link *found = link ? link->next : *bucket_of(table, hash);
    while (found && found->hash != hash)
        found = found->next;
    return found ? (char *)found - offset : NULL;
}

uint64_t hash_bytes(uint64_t seed, const void *data, size_t size)
{
    uint64_t hash = hash_u64(seed, size);
    const uint8_t *at = data;
    uint64_t word;
    for (; size >= sizeof word; size -= sizeof word, at += sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = hash_u64(hash, word);
    }
    if (size == 0)
        return hash;
    for (word = 0; size > 0; size--)
        word = word << 8 | at[size - 1];
    return hash_u64(hash, word);
}

uint64_t hash_text(uint64_t seed, const char *text)
{
    return hash_bytes(seed, text, strlen(text));
}
