/* A scenario as something to search: its steps are the set-up, and its `explore:` section gives the
 * actions. This is all that a protocol supplies in order to be explored. */
#pragma once

#include "harness/explore/subject.h"
#include "harness/scenario/scenario.h"

struct exploration {
    struct subject subject;   /* usable between `start` and `stop` */
    struct scenario scenario; /* the set-up, as it is really run */
    unsigned loop_length;     /* see struct search_plan */

    /* Runs the set-up. The memory is for tables of its own. `stop` follows, even if this fails. */
    bool (*start)(struct exploration *self, size_t memory_bytes, struct failure *failure);
    void (*stop)(struct exploration *self);
    /* Appends ordinary steps that do what the actions do after the set-up. It needs no `start`. */
    void (*write_steps)(struct exploration *self, const uint64_t *actions, size_t count,
                        struct step_list *steps, struct arena *arena);
    /* Appends the bounds that the section sets, on one line. */
    void (*describe)(struct exploration *self, struct buffer *to);
};

/* Reads the section, for the scenario's protocol. The result lives in the arena. */
struct exploration *exploration_new(const struct scenario *scenario, struct arena *arena,
                                    struct error *error);
