/* Seeded random file operations, for the `workload` step.
 *
 * Names come from a small set, so nodes often collide: edits conflict, directories move into each
 * other, names are swapped and replaced. Every content is new, so the checks can follow each one.
 * The generator looks at the node's folder to aim at things that exist, and gives concrete
 * operations, which can be written down as ordinary steps. */
#pragma once

#include "base/random.h"
#include "harness/workload/operation.h"

/* The keys of a workload's `mix`. */
enum mix_kind {
    MIX_WRITE,
    MIX_APPEND,
    MIX_PATCH, /* a write at an offset */
    MIX_READ,
    MIX_MKDIR,
    MIX_DELETE,
    MIX_RENAME,
    MIX_CHMOD,
    MIX_SYMLINK,
    MIX_SAVE, /* as editors do: write a temporary file, and rename it over the real one */
    MIX_SWAP, /* exchange two names, by three renames */
    MIX_MOVE_OUT,
    MIX_MOVE_IN,
    MIX_KIND_COUNT,
};

extern const char *const mix_names[MIX_KIND_COUNT];

/* Relative weights. At least one is positive. */
struct mix {
    double weights[MIX_KIND_COUNT];
};

extern const struct mix mix_default;
/* A mix that leaves some kinds out and favours others, so that seeds differ in character. */
struct mix mix_random(const struct mix *usual, struct random *random);

/* Of a write, a patch, an append, a read or a delete. */
static inline enum operation_kind mix_plain_operation(enum mix_kind kind)
{
    return kind == MIX_APPEND   ? OPERATION_APPEND
           : kind == MIX_READ   ? OPERATION_READ
           : kind == MIX_DELETE ? OPERATION_DELETE
                                : OPERATION_WRITE;
}

enum {
    GENERATOR_MAX_OPERATIONS = 3
};

struct generator {
    struct random random;
    struct mix mix;
};

/* Give each generator of a run its own stream, or their contents will be equal. */
struct generator generator_seeded(uint64_t seed, uint64_t stream, const struct mix *mix);
/* Draws by the weights of its mix. */
enum mix_kind generator_pick_kind(struct generator *generator);
/* Gives one to three operations, to apply in order to this volume. They live in the arena.
 * Their seeds are below 2^53, and their paths and texts are plain ASCII. */
size_t generator_next(struct generator *generator, struct volume *volume, struct arena *arena,
                      struct operation operations[GENERATOR_MAX_OPERATIONS]);
