#include "node/folder/vector.h"

#include <string.h>

/* The index of the first interval that does not end before the dot. */
static size_t find(const struct vector *vector, struct dot dot)
{
    size_t low = 0, high = vector->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct interval *interval = &vector->items[middle];
        if (dot_compare((struct dot){interval->actor, interval->last}, dot) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool has_interval(const struct vector *vector, struct interval wanted)
{
    size_t at = find(vector, (struct dot){wanted.actor, wanted.last});
    return at < vector->count && vector->items[at].actor == wanted.actor &&
           vector->items[at].first <= wanted.first;
}

bool vector_has(const struct vector *vector, struct dot dot)
{
    return has_interval(vector, (struct interval){dot.actor, dot.number, dot.number});
}

struct interval vector_interval_of(const struct vector *vector, struct dot dot)
{
    return vector_has(vector, dot) ? vector->items[find(vector, dot)]
                                   : (struct interval){dot.actor, dot.number, dot.number};
}

bool vector_covers(const struct vector *whole, const struct vector *part)
{
    ARRAY_EACH (interval, part) {
        if (!has_interval(whole, *interval))
            return false;
    }
    return true;
}

bool vector_add_interval(struct vector *vector, struct interval added)
{
    if (has_interval(vector, added))
        return false;
    size_t start = find(vector, (struct dot){added.actor, added.first - 1}), end = start;
    for (; end < vector->count; end++) {
        const struct interval *next = &vector->items[end];
        if (next->actor != added.actor || next->first - 1 > added.last)
            break;
        added.first = MIN(added.first, next->first);
        added.last = MAX(added.last, next->last);
    }
    size_t after = vector->count - end;
    if (end == start)
        (void)ARRAY_ADD(vector->allocator, vector);
    memmove(vector->items + start + 1, vector->items + end, after * sizeof added);
    vector->items[start] = added;
    vector->count = start + 1 + after;
    return true;
}

bool vector_add(struct vector *vector, struct dot dot)
{
    return vector_add_interval(vector, (struct interval){dot.actor, dot.number, dot.number});
}

bool vector_merge(struct vector *vector, const struct vector *other)
{
    bool grew = false;
    ARRAY_EACH (interval, other)
        grew |= vector_add_interval(vector, *interval);
    return grew;
}

void vector_subtract(struct vector *result, const struct vector *a, const struct vector *b)
{
    result->count = 0;
    ARRAY_EACH (interval, a) {
        struct interval rest = *interval;
        bool remains = true;
        for (size_t at = find(b, (struct dot){rest.actor, rest.first}); remains && at < b->count;
             at++) {
            const struct interval *cut = &b->items[at];
            if (cut->actor != rest.actor || cut->first > rest.last)
                break;
            if (cut->first > rest.first)
                *ARRAY_ADD(result->allocator, result) =
                    (struct interval){rest.actor, rest.first, cut->first - 1};
            remains = cut->last < rest.last;
            rest.first = cut->last + 1;
        }
        if (remains)
            *ARRAY_ADD(result->allocator, result) = rest;
    }
}

bool vector_from_triples(struct vector *vector, const uint64_t *numbers, size_t count)
{
    vector->count = 0;
    struct interval previous = {0};
    for (size_t at = 0; at + 3 <= count; at += 3) {
        struct interval next = {numbers[at], numbers[at + 1], numbers[at + 2]};
        bool follows = at == 0 || next.actor > previous.actor ||
                       (next.actor == previous.actor && next.first - 1 > previous.last);
        if (next.first == 0 || next.first > next.last || !follows)
            return false;
        *ARRAY_ADD(vector->allocator, vector) = previous = next;
    }
    return count % 3 == 0;
}

void vector_free(struct vector *vector)
{
    ARRAY_FREE(vector->allocator, vector);
}
