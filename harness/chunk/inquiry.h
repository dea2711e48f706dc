/* What the chunk protocol's checks share about one history: its calls by path, its captures, and
 * what the scenario's own wipes and restores destroyed. */
#pragma once

#include "harness/check/finding.h"
#include "harness/chunk/holdings.h"
#include "harness/chunk/order/model.h"

struct path_calls {
    const char *path;
    const struct paired_call **items; /* in the order in which they were made */
    size_t count;
};

struct checkpoint {
    const struct capture *capture;
    size_t event;                    /* its index in the history */
    const struct holdings *holdings; /* NULL until they are asked for */
};

/* A wipe or a restore. */
struct destruction {
    size_t node;
    bool is_restore;
    struct checkpoint *before, *after;
};

struct inquiry {
    const struct history *history;
    struct arena *arena;
    ARRAY(struct path_calls) paths; /* by path */
    ARRAY(struct checkpoint) checkpoints;
    ARRAY(struct destruction) destructions;
    struct checkpoint *final; /* or NULL */

    struct extents_store store;
    struct chunk_rules rules;
    size_t undecided_count;      /* of searches */
    struct strict_order *strict; /* linearizable.c's, once it has looked */
};

struct inquiry *inquiry_of(struct judge *judge);
const struct holdings *inquiry_holdings(struct inquiry *inquiry, struct checkpoint *checkpoint);
/* Of a history that has a final capture. */
const struct holdings *inquiry_final(struct judge *judge);
/* NULL if no call names it. */
const struct path_calls *inquiry_path(const struct inquiry *inquiry, const char *path);

/* Whether it was a wipe or a restore before that checkpoint that made this chunk unrecoverable. */
bool inquiry_excuses(struct inquiry *inquiry, struct checkpoint *checkpoint, uint64_t handle);
/* Whether the destruction may have taken that chunk back to an earlier state, which then passes for
 * the present one. The master's database can do that, and a server's restore during a lease. */
bool inquiry_rolled_back(struct inquiry *inquiry, const struct destruction *destruction,
                         const struct path_calls *calls, uint64_t index);
