/* A scenario as something to search: its steps are the set-up, and its `explore:` section gives the
 * actions. This is all that a protocol supplies in order to be explored. */
#pragma once

#include "harness/explore/subject.h"
#include "harness/scenario/scenario.h"

/* A kind of state that a search counts, and that a scenario may demand or forbid. */
struct landmark {
    const char *name;
    const char *summary; /* what holds there */
};

struct exploration {
    struct subject subject;   /* usable between `start` and `stop` */
    struct scenario scenario; /* the set-up, as it is really run */
    unsigned loop_length;     /* see struct search_plan */
    unsigned usual_depth;
    const struct landmark *landmarks; /* in the order of the subject's bits */
    size_t landmark_count;
    uint32_t sought; /* a bit for each that some state must show */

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

/* For a protocol's exploration. */

/* The scenario with a seed, and with no steps and no expected failures. It keeps their checks. */
struct scenario exploration_set_up(const struct scenario *given, struct arena *arena);
/* Reads a number of the section, if it is there. */
bool exploration_parse_bound(const struct yaml *section, const char *key, uint64_t least,
                             uint64_t most, uint64_t *bound, struct error *error);
