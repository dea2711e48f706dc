/* The core thread. It makes every call into the core, the store and the mirror, so the event loop
 * never waits for a disk. If the core fails, it halts it and keeps trying to start it afresh. */
#pragma once

#include "node/daemon/config.h"
#include "node/daemon/exchange.h"

struct runner;

/* `testbed` lets control requests inject faults. */
struct runner *runner_start(const struct node_config *config, bool testbed,
                            struct exchange *exchange, struct error *error);
/* Waits for the present slice of work, closes the core and frees the runner. NULL is allowed. */
void runner_stop(struct runner *runner);
