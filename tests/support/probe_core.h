/* A core that does what a test tells it, and aborts if its host breaks a contract.
 *
 * It has one peer, and numbers its messages afresh on each connection. A sync request's `from` is
 * a command:
 *
 *   send COUNT SIZE   that many more messages, as the window allows, across connections
 *   flood             all that are yet to be sent, now, whatever the window says
 *   garble            one message that the peer refuses
 *   stall             block in the next `work` until a file named "go" is in the folder
 *
 * Its counters are `connections`, `received` (bytes), `most_queued`, `turns` and
 * `wall_ns`. Its backlog is the messages that it has yet to send. It gives an event for each file
 * that is written in its folder. */
#pragma once

#include "node/core/core.h"

extern const struct core_type probe_core;
