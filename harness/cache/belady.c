#include "harness/cache/belady.h"

#include <stdbool.h>

enum {
    WORD_BITS = 64,
    MOST_LEVELS = 6, /* for 2^32 members and more */
};

/* A set of indexes, as bits. Each level has a bit for each word of the one below that is not 0. */
struct use_set {
    uint64_t *levels[MOST_LEVELS];
    size_t level_count;
};

static struct use_set use_set_of(size_t limit, struct arena *arena)
{
    struct use_set set = {0};
    do {
        limit = limit / WORD_BITS + 1;
        set.levels[set.level_count++] = arena_new(arena, limit, sizeof(uint64_t));
    } while (limit > 1);
    return set;
}

static void use_set_add(struct use_set *set, size_t index)
{
    for (size_t level = 0; level < set->level_count; level++, index /= WORD_BITS)
        set->levels[level][index / WORD_BITS] |= UINT64_C(1) << index % WORD_BITS;
}

/* False if it was no member. */
static bool use_set_remove(struct use_set *set, size_t index)
{
    if (!(set->levels[0][index / WORD_BITS] >> index % WORD_BITS & 1))
        return false;
    for (size_t level = 0; level < set->level_count; level++, index /= WORD_BITS) {
        if ((set->levels[level][index / WORD_BITS] &= ~(UINT64_C(1) << index % WORD_BITS)))
            break;
    }
    return true;
}

/* The set is not empty. */
static size_t use_set_greatest(const struct use_set *set)
{
    size_t index = 0;
    for (size_t level = set->level_count; level-- > 0;)
        index = index * WORD_BITS + (size_t)(63 - __builtin_clzll(set->levels[level][index]));
    return index;
}

struct belady belady_of(const uint32_t *keys, size_t count, size_t key_limit, struct arena *arena)
{
    struct belady belady = {arena_new(arena, count, sizeof(uint32_t)), count, 0};
    uint32_t *later = arena_new(arena, key_limit, sizeof *later); /* an index, plus 1 */
    for (size_t i = count; i-- > 0;) {
        belady.next_uses[i] = later[keys[i]] ? later[keys[i]] - 1 : (uint32_t)count;
        belady.key_count += !later[keys[i]];
        later[keys[i]] = (uint32_t)i + 1;
    }
    return belady;
}

/* The cache is the set of its keys' next uses. A key that has none is as good as free room. */
uint64_t belady_misses(const struct belady *belady, uint64_t capacity)
{
    if (capacity == 0 || capacity >= belady->key_count)
        return capacity ? belady->key_count : belady->count;
    struct arena arena;
    arena_init(&arena, NULL);
    struct use_set awaited = use_set_of(belady->count, &arena);
    uint64_t misses = 0, held = 0;
    for (size_t i = 0; i < belady->count; i++) {
        bool is_hit = use_set_remove(&awaited, i);
        misses += !is_hit;
        if (is_hit || (held == capacity && use_set_remove(&awaited, use_set_greatest(&awaited))))
            held--;
        if (belady->next_uses[i] < belady->count) {
            use_set_add(&awaited, belady->next_uses[i]);
            held++;
        }
    }
    arena_clear(&arena);
    return misses;
}
