#include "harness/model/queue/markings.h"

#include <string.h>

#include "base/table.h"

enum {
    FIRST_SLOTS = 32,
    MOST_BYTES_OF_COUNT = 5,
};

static void grow_slots(struct marking_set *set)
{
    size_t count = set->slot_count ? 2 * set->slot_count : FIRST_SLOTS;
    uint64_t *slots = memory_new(NULL, count * sizeof *slots);
    for (size_t i = 0; i < set->slot_count; i++) {
        size_t at = set->slots[i] >> 32;
        while (set->slots[i] && slots[at & (count - 1)])
            at++;
        if (set->slots[i])
            slots[at & (count - 1)] = set->slots[i];
    }
    memory_free(NULL, set->slots);
    set->slots = slots;
    set->slot_count = count;
}

static size_t pack_marking(uint8_t *to, const uint32_t *marking, size_t width)
{
    size_t size = 0;
    for (size_t i = 0; i < width; i++) {
        uint32_t count = marking[i];
        for (; count >= 0x80; count >>= 7)
            to[size++] = (uint8_t)(count | 0x80);
        to[size++] = (uint8_t)count;
    }
    return size;
}

uint32_t markings_add(struct marking_set *set, const uint32_t *marking)
{
    if (2 * set->starts.count >= set->slot_count)
        grow_slots(set);
    size_t start = set->packed.size;
    uint8_t *packed = buffer_extend(&set->packed, MOST_BYTES_OF_COUNT * set->width + 1);
    size_t size = pack_marking(packed, marking, set->width);
    uint64_t hash = hash_bytes(0, packed, size) >> 32;
    for (size_t at = hash;; at++) {
        uint64_t *slot = &set->slots[at & (set->slot_count - 1)];
        uint32_t number = (uint32_t)*slot - 1;
        if (!*slot) {
            *ARRAY_ADD(NULL, &set->starts) = start;
            *slot = hash << 32 | set->starts.count;
            set->packed.size = start + size;
            return (uint32_t)set->starts.count - 1;
        }
        /* No packed marking is a prefix of another, so the sizes need no comparing. */
        if (*slot >> 32 == hash &&
            memcmp(set->packed.data + set->starts.items[number], packed, size) == 0) {
            set->packed.size = start;
            return number;
        }
    }
}

void markings_get(const struct marking_set *set, size_t number, uint32_t *marking)
{
    const uint8_t *at = set->packed.data + set->starts.items[number];
    for (size_t i = 0; i < set->width; i++) {
        uint32_t count = *at & 0x7f;
        for (unsigned shift = 7; *at++ & 0x80; shift += 7)
            count |= (uint32_t)(*at & 0x7f) << shift;
        marking[i] = count;
    }
}

size_t markings_bytes(const struct marking_set *set)
{
    return set->packed.size + set->starts.count * sizeof(size_t) +
           set->slot_count * sizeof *set->slots;
}

void markings_seal(struct marking_set *set)
{
    memory_free(NULL, set->slots);
    set->slots = NULL;
    set->slot_count = 0;
}

void markings_reset(struct marking_set *set)
{
    if (set->slot_count > 8 * set->starts.count + FIRST_SLOTS)
        markings_seal(set);
    if (set->slots)
        memset(set->slots, 0, set->slot_count * sizeof *set->slots);
    set->starts.count = set->packed.size = 0;
}

void markings_free(struct marking_set *set)
{
    markings_seal(set);
    buffer_free(&set->packed);
    ARRAY_FREE(NULL, &set->starts);
}
