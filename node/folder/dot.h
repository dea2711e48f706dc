/* A dot names one version, or one file, across the cluster: the paper's GVSN. */
#pragma once

#include <stdbool.h>

#include "base/table.h"

/* An actor is one node from one start to the next, so a node that was rolled back never reuses a
 * number. Numbers start at 1. The dot of all zeros is the root directory. */
struct dot {
    uint64_t actor, number;
};

static inline int dot_compare(struct dot a, struct dot b)
{
    return a.actor != b.actor ? COMPARE(a.actor, b.actor) : COMPARE(a.number, b.number);
}

static inline bool dot_equal(struct dot a, struct dot b)
{
    return a.actor == b.actor && a.number == b.number;
}

static inline uint64_t dot_hash(struct dot dot)
{
    return hash_u64(dot.actor, dot.number);
}

enum version_kind {
    VERSION_WRITE, /* content that a user wrote; concurrent ones conflict */
    VERSION_KEEP,  /* the content at a rename: shown only if every write has been deleted */
    VERSION_LOSER, /* content that lost a conflict, on its way to every node's conflicts/ */
    VERSION_MARK,  /* no content: a delete, or a change of mode or place */
};
