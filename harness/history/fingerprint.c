/* A hash of the captured databases, by which a loop is known. */
#include "harness/history/capture.h"

struct clocks {
    uint64_t *items;
    size_t count, capacity;
};

static int compare_clocks(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

/* The distinct place clocks of the cluster, in order, so that an index is a rank. */
static struct clocks distinct_clocks(const struct capture *capture, struct arena *scratch)
{
    struct clocks clocks = {0};
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct folder_inspection *database = &capture->nodes[node].database;
        for (size_t i = 0; i < database->record_count; i++)
            *ARRAY_ADD(&scratch->allocator, &clocks) = database->records[i].place_clock;
    }
    array_sort(clocks.items, clocks.count, sizeof *clocks.items, compare_clocks);
    size_t kept = 0;
    ARRAY_EACH (clock, &clocks) {
        if (kept == 0 || clocks.items[kept - 1] != *clock)
            clocks.items[kept++] = *clock;
    }
    clocks.count = kept;
    return clocks;
}

static uint64_t hash_record(uint64_t hash, const struct inspected_record *record,
                            const struct clocks *clocks)
{
    size_t rank = 0;
    for (size_t end = clocks->count; rank < end;) {
        size_t middle = rank + (end - rank) / 2;
        if (clocks->items[middle] < record->place_clock)
            rank = middle + 1;
        else
            end = middle;
    }
    hash = hash_u64(hash_u64(hash, dot_hash(record->id)), dot_hash(record->parent));
    hash = hash_u64(hash_text(hash, record->name), rank);
    hash = hash_u64(hash_u64(hash, record->mode), record->standing);
    if (record->shown)
        hash = hash_bytes(hash, record->shown->content.digest.bytes, DIGEST_BYTES);
    return hash;
}

uint64_t capture_fingerprint(const struct capture *capture, struct arena *scratch)
{
    struct clocks clocks = distinct_clocks(capture, scratch);
    uint64_t hash = 0;
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct folder_inspection *database = &capture->nodes[node].database;
        hash = hash_u64(hash, database->record_count);
        for (size_t i = 0; i < database->record_count; i++)
            hash = hash_record(hash, &database->records[i], &clocks);
    }
    return hash;
}
