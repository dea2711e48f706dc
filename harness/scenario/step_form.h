/* The forms of steps under a protocol, from the table of steps and the protocol's own. */
#pragma once

#include "harness/scenario/form.h"
#include "harness/scenario/step.h"

extern const struct form step_list_form;

/* Of what follows the step's name. */
const struct form *step_arguments_form(enum step_kind kind, const struct protocol *protocol,
                                       struct arena *arena);
