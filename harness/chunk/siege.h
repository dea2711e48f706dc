/* Half of the seeds of `stress` are sieges. The usual steps seldom put a call on a chunk just while
 * its lease changes hands. A siege has writers and readers stay on one or two files throughout,
 * under cuts that leave some nodes hearing what others cannot, for as long as a lease lasts. */
#pragma once

#include "harness/scenario/scenario.h"

void chunk_vary_stress(struct scenario *scenario, struct random *random, struct arena *arena);
