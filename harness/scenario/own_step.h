/* Steps, and keys of `expect`, that a protocol brings. Their keys stay YAML, in `step->arguments`,
 * so that the harness can copy, shrink and save them without knowing what they mean. */
#pragma once

#include "harness/scenario/form.h"
#include "harness/scenario/step.h"

struct behaviour;

struct own_keys {
    const struct key *table; /* ends with one that has no name */
    /* Refuses bad values, before the run starts. `arguments` has only these keys, and may be
     * changed: a relative path must become absolute, so that the step can be saved elsewhere. */
    bool (*resolve)(const struct step *step, struct yaml *arguments,
                    const struct step_context *context, struct error *error);
};

/* Its kind is STEP_OWN. It always has the key `node`, which is `step->node` and takes calls. */
struct own_step {
    const char *name;
    const char *help;
    struct own_keys keys;
    const struct behaviour *behaviour; /* harness/run/task.h */
};

struct own_expectation {
    struct own_keys keys;
    /* Asked of each node that the step concerns, if it has any of those keys. The node's status is
     * fresh, if it runs. If this is false, it has appended what the node has instead. */
    bool (*holds)(struct runner *runner, size_t node, const struct yaml *arguments,
                  struct buffer *found);
};
