/* What the search needs of a system: actions to try, states to save and compare, and a judge.
 *
 * A state has parts, such as nodes. An action reads and changes only the parts of its footprint, so
 * two actions in a row whose footprints do not meet can be swapped, and end in the same state. */
#pragma once

#include <stdint.h>

#include "base/array.h"
#include "harness/trial/failure.h"

enum {
    SUBJECT_MAX_PARTS = 16,
    /* The longest sequence of actions, a hunt for a loop included. Each has a slot for its state.
     */
    SUBJECT_MAX_ACTIONS = 1024,
    SUBJECT_MAX_LANDMARKS = 8,
};

/* An action is a number that means the same in every state. */
struct actions {
    uint64_t *items;
    size_t count, capacity;
};

struct subject {
    size_t part_count;

    /* Adds the actions that are possible now, in any order, on the C heap. */
    void (*list)(struct subject *self, struct actions *actions);
    /* A bit for each part. */
    uint32_t (*footprint)(struct subject *self, uint64_t action);
    /* Equal hashes must mean equal futures, and equal verdicts on them. */
    uint64_t (*fingerprint)(struct subject *self, size_t part);
    void (*save)(struct subject *self, size_t slot);
    void (*restore)(struct subject *self, size_t slot);

    /* These return false with a failure. `judge` checks the invariants, lets the system come to
     * rest, and checks the outcome. It leaves the state spent. */
    bool (*apply)(struct subject *self, uint64_t action, struct failure *failure);
    bool (*judge)(struct subject *self, struct failure *failure);

    /* For endless loops; all three may be NULL. An internal action is one that the system takes by
     * itself. It loops if such actions alone lead away from a shape, and back to it: a shape is a
     * hash of the state that leaves out whatever merely grows. */
    bool (*may_loop)(struct subject *self);
    bool (*is_internal)(struct subject *self, uint64_t action);
    uint64_t (*shape)(struct subject *self);

    /* May be NULL. A free action does not count towards the depth, and free actions alone must not
     * go on for ever. A subject that has some is one part, whose hash tells how many other actions
     * led to it. Its footprints only say what commutes, and its slot for a state is its depth. */
    bool (*is_free)(struct subject *self, uint64_t action);
    /* `judge` may set a bit for each landmark that the state shows. */
    uint32_t reached;
};
