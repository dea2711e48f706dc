/* The core thread. It makes every call that may reach the store or the mirror, so the event loop
 * never waits for a disk. If the core fails, it halts it and keeps trying to start it afresh. */
#pragma once

#include "node/daemon/config.h"
#include "node/daemon/exchange.h"

struct runner;

/* `testbed` lets control requests inject faults. */
struct runner *runner_start(const struct node_config *config, bool testbed,
                            struct exchange *exchange, struct error *error);
/* For the network thread: hands the core a peer's message here and now, if the core is idle and
 * calls it light. That saves two changes of thread. If so, the caller must soon take its letters.
 */
bool runner_take_at_once(struct runner *runner, struct envelope envelope, struct bytes message);
/* Waits for the present slice of work, closes the core and frees the runner. NULL is allowed. */
void runner_stop(struct runner *runner);
