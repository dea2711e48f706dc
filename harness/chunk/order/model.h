/* The sequential model of one chunk of one path, for the search in harness/linearize/. A call is
 * atomic only within a chunk, so it is split into effects, each of which happens at one instant. */
#pragma once

#include "harness/chunk/order/extents.h"
#include "harness/linearize/linearize.h"

enum chunk_effect_kind {
    EFFECT_REPLACE, /* by `extent`, which may be empty */
    EFFECT_DELETE,  /* only in chunk 0, which stands for the file. The others are replaced */
    EFFECT_CREATE,  /* likewise: an empty file, if there is none */
    EFFECT_PAD,
    EFFECT_PATCH,     /* `extent` */
    EFFECT_APPEND,    /* `extent`, which starts where the chunk ended */
    EFFECT_PASS_OVER, /* a record as long as `extent` had no room, so the chunk was padded */
    EFFECT_ATTEMPT,   /* one of those two, for a record whose offset nobody learned */
    EFFECT_SEE,       /* `sight`; in chunk 0, also that there is a file */
    EFFECT_MISS,      /* there is no file */
    EFFECT_FORGET, /* the scenario destroyed what was known, so until replaced it may be anything */
};

/* The `data` of an operation. */
struct chunk_effect {
    enum chunk_effect_kind kind;
    const struct paired_call *call; /* NULL for a loss, and for the final state */
    uint64_t file;                  /* that it met, as its answer says; or 0. It is only a hint */
    union {
        struct extent extent;
        struct sight sight;
    };
};

/* The `number` of a state is one of these, or an extents_id. */
#define STATE_ABSENT (UINT64_C(1) << 32)
#define STATE_ANYTHING (STATE_ABSENT + 1)

/* The `context` of the model. Other models build on this one, and have it as their first member. */
struct chunk_rules {
    struct extents_store *store;
    uint64_t chunk_size;
};

struct linear_model chunk_model(const struct chunk_rules *rules, uint64_t index);
/* The heart of its `step`. */
bool effect_apply(const struct chunk_rules *rules, const struct chunk_effect *effect,
                  uint64_t *state);
/* Whether it gives the same state whatever there was. */
bool effect_resets(const struct chunk_effect *effect);

static inline const struct chunk_effect *effect_of(const struct linear_operation *operation)
{
    return operation->data;
}
