/* The input of a core's target: a play, the node whose part it is, and all that happens to it.
 *
 * As bytes, it is one for each of the first two, and then for each cue a kind, a peer, a delay in
 * four bytes, a size in two, and the body. Any bytes are valid. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "harness/workload/operation.h"

enum cue_kind {
    CUE_WORK,
    CUE_CONNECT,
    CUE_DISCONNECT,
    CUE_MESSAGE, /* the body is the core's own */
    CUE_COMMAND, /* a control.Request */
    CUE_FILE,    /* what a user does in the folder; see cue_of_operation */
    CUE_RESTART, /* in place of a peer, what else happens: 0 for nothing */
    CUE_STALL,   /* the queue to the peer fills, or drains */
    CUE_CLOCK,   /* the wall clock jumps by as many days as the peer's number, taken as signed */
    CUE_KIND_COUNT,
};

struct cue {
    enum cue_kind kind;
    uint8_t peer;
    uint32_t delay_us; /* after the cue before */
    struct bytes body;
};

struct cues {
    uint8_t play, node;
    struct cue *items;
    size_t count, capacity;
};

/* The bodies point into the input. */
struct cues cues_decode(struct bytes input, struct arena *arena);
void cues_encode(struct buffer *to, const struct cues *cues);

struct cue cue_of_operation(const struct operation *operation, struct arena *arena);
/* False unless it is one that a scenario could hold, and that needs no real directory. */
bool cue_to_operation(const struct cue *cue, struct operation *operation, struct arena *arena);
