#include "tests/fuzz/cue_mutation.h"

#include <string.h>

#include "tests/fuzz/cues.h"

/* The first of that kind from a random place on, or NULL. */
static struct cue *pick(const struct cues *cues, enum cue_kind kind, struct random *random)
{
    size_t start = random_below(random, cues->count);
    for (size_t i = 0; i < cues->count; i++) {
        if (cues->items[(start + i) % cues->count].kind == kind)
            return &cues->items[(start + i) % cues->count];
    }
    return NULL;
}

static void insert(struct cues *cues, size_t index, struct cue cue, struct arena *arena)
{
    (void)ARRAY_ADD(&arena->allocator, cues);
    memmove(&cues->items[index + 1], &cues->items[index],
            (cues->count - 1 - index) * sizeof *cues->items);
    cues->items[index] = cue;
}

static void drop(struct cues *cues, size_t index, size_t count)
{
    cues->count -= count;
    memmove(&cues->items[index], &cues->items[index + count],
            (cues->count - index) * sizeof *cues->items);
}

static struct cue invent(struct mutation *mutation)
{
    static const char *const paths[] = {"d", "d/f", "e", "e/f", "big", "l", "x", "y", "y/f", "p/f"};
    struct random *random = &mutation->random;
    enum cue_kind kind = random_below(random, CUE_KIND_COUNT);
    if (kind != CUE_FILE)
        return (struct cue){kind, (uint8_t)random_below(random, random_below(random, 4) ? 4 : 256)};
    struct operation operation = {.kind = random_below(random, OPERATION_KIND_COUNT)};
    operation.path = paths[random_below(random, COUNT_OF(paths))];
    operation.other = paths[random_below(random, COUNT_OF(paths))];
    operation.size = random_below(random, UINT64_C(2) << random_below(random, 17));
    operation.mode = (uint16_t)random_below(random, 01000);
    return cue_of_operation(&operation, mutation->arena);
}

static void rearrange(struct cues *cues, struct mutation *mutation)
{
    struct random *random = &mutation->random;
    size_t index = random_below(random, cues->count), other = random_below(random, cues->count);
    struct cue cue = cues->items[index];
    switch (random_below(random, 8)) {
    case 0:
        drop(cues, index, 1 + random_below(random, cues->count - index));
        break;
    case 1:
        drop(cues, index, 1);
        break;
    case 2:
        drop(cues, index, 1);
        insert(cues, other, cue, mutation->arena);
        break;
    case 3:
        insert(cues, other, cue, mutation->arena);
        break;
    case 4:
        cues->items[index].peer = (uint8_t)random_below(random, 8);
        break;
    case 5:
        cues->items[index].delay_us = (uint32_t)random_next(random) >> random_below(random, 20);
        break;
    default:
        insert(cues, index, invent(mutation), mutation->arena);
    }
}

void cues_mutate(struct buffer *input, struct message_types messages, struct message_types commands,
                 struct mutation *mutation)
{
    struct random *random = &mutation->random;
    struct cues cues = cues_decode(buffer_bytes(input), mutation->arena);
    if (cues.count == 0)
        insert(&cues, 0, invent(mutation), mutation->arena);
    enum cue_kind kind = random_below(random, 5) ? CUE_MESSAGE : CUE_COMMAND;
    struct cue *cue = random_below(random, 3) ? pick(&cues, kind, random) : NULL;
    if (cue)
        cue->body = message_mutate(kind == CUE_MESSAGE ? messages : commands, cue->body,
                                   pick(&cues, kind, random)->body, mutation);
    else
        rearrange(&cues, mutation);
    *input = (struct buffer){.allocator = input->allocator};
    cues_encode(input, &cues);
}
