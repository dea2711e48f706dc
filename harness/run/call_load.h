/* The operations of a workload of calls. */
#pragma once

#include "harness/scenario/step.h"

/* What the topology's protocol does unless a step says otherwise. */
struct load call_load_usual(const struct topology *topology, bool for_stress);
/* With what the step says. `random` is for `mix: random`. */
struct load call_load_of_step(const struct step *step, const struct topology *topology,
                              struct random *random);
/* The generator has the load's mix. */
struct operation call_load_draw(const struct load *load, const struct protocol *protocol,
                                struct generator *generator, struct arena *arena);
