/* A set of small numbers. Adding one, removing one and drawing one at random take constant time. */
#pragma once

#include <stdbool.h>

#include "base/arena.h"

struct index_set {
    uint32_t count;
    uint32_t *members; /* in no order */
    uint32_t *places;  /* by number: where it is among the members, from 1; 0 if it is not */
};

/* For the numbers below `bound`. */
static inline struct index_set index_set_new(struct arena *arena, size_t bound)
{
    return (struct index_set){0, arena_new(arena, bound, sizeof(uint32_t)),
                              arena_new(arena, bound, sizeof(uint32_t))};
}

static inline bool index_set_has(const struct index_set *set, uint32_t number)
{
    return set->places[number] != 0;
}

/* Removing a number puts the last member in its place. */
static inline void index_set_put(struct index_set *set, uint32_t number, bool is_member)
{
    uint32_t place = set->places[number];
    if (is_member && !place) {
        set->members[set->count++] = number;
        set->places[number] = set->count;
    } else if (!is_member && place) {
        uint32_t last = set->members[--set->count];
        set->members[place - 1] = last;
        set->places[last] = place;
        set->places[number] = 0;
    }
}
