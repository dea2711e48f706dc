#include "harness/explore/memo.h"

#include <errno.h>
#include <sys/mman.h>

enum {
    BUCKET_ENTRIES = 16,
    FIRST_BUCKETS = 16,
};

/* A key of 0 marks a free entry. Entries fill a bucket from its start. */
struct memo_entry {
    uint64_t key, value;
};

#define BUCKET_BYTES (BUCKET_ENTRIES * sizeof(struct memo_entry))

bool memo_open(struct memo *memo, size_t bytes, struct error *error)
{
    *memo = (struct memo){.most_buckets = 1};
    while (memo->most_buckets <= bytes / BUCKET_BYTES / 2)
        memo->most_buckets *= 2;
    memo->bucket_count = MIN(memo->most_buckets, FIRST_BUCKETS);
    /* Pages cost memory only once the table has grown into them. */
    void *entries = mmap(NULL, memo->most_buckets * BUCKET_BYTES, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (entries == MAP_FAILED)
        return error_errno(error, errno, "reserve %zu bytes for states", bytes);
    memo->entries = entries;
    return true;
}

void memo_close(struct memo *memo)
{
    if (memo->entries)
        munmap(memo->entries, memo->most_buckets * BUCKET_BYTES);
    memo->entries = NULL;
}

/* The key's entry, or else the free one that it would take, or else NULL. */
static struct memo_entry *find(const struct memo *memo, uint64_t key)
{
    struct memo_entry *bucket = memo->entries + (key & (memo->bucket_count - 1)) * BUCKET_ENTRIES;
    for (size_t i = 0; i < BUCKET_ENTRIES; i++)
        if (bucket[i].key == key || !bucket[i].key)
            return &bucket[i];
    return NULL;
}

/* Splits each bucket in two, in place. */
static void grow(struct memo *memo)
{
    size_t old_entries = memo->bucket_count * BUCKET_ENTRIES;
    memo->bucket_count *= 2;
    for (size_t i = 0; i < old_entries; i++) {
        struct memo_entry entry = memo->entries[i];
        memo->entries[i].key = 0;
        if (entry.key)
            *find(memo, entry.key) = entry;
    }
}

bool memo_get(const struct memo *memo, uint64_t key, uint64_t *value)
{
    const struct memo_entry *entry = find(memo, key ? key : 1);
    if (!entry || !entry->key)
        return false;
    *value = entry->value;
    return true;
}

void memo_put(struct memo *memo, uint64_t key, uint64_t value)
{
    key = key ? key : 1;
    struct memo_entry *entry;
    while (!(entry = find(memo, key)) && memo->bucket_count < memo->most_buckets)
        grow(memo);
    if (!entry) {
        struct memo_entry *bucket =
            memo->entries + (key & (memo->bucket_count - 1)) * BUCKET_ENTRIES;
        entry = &bucket[(key >> 56) % BUCKET_ENTRIES];
        for (size_t i = 0; i < BUCKET_ENTRIES; i++)
            if (bucket[i].value > entry->value)
                entry = &bucket[i];
        memo->forgotten++;
    } else if (!entry->key) {
        memo->count++;
    }
    *entry = (struct memo_entry){key, value};
}
