/* An actor's `script`, compiled: its requests, and the instructions that lead through them. */
#pragma once

#include "base/yaml/tree.h"
#include "node/cache/actor/script.h"

struct actor_program {
    ARRAY(struct binding) requests;
    ARRAY(Cache__Instruction *) instructions;
};

/* The program points into the list and the arena. */
bool actor_program_compile(struct actor_program *program, const struct yaml *list, bool may_branch,
                           struct arena *arena, struct error *error);

/* As in harness/scenario/form.h. */
extern const struct form actor_script_form;
