/* One attempt to make a TCP connection, without blocking the event loop. It resolves the host's
 * name, and tries each of its numbers in turn. The owner limits the time. */
#pragma once

#include "base/error.h"

struct event_base;
struct dial;

/* Gives a connected socket that does not block, or -1 and why. The dial is already freed. */
typedef void dial_callback(void *context, int socket, const struct error *why);

/* Calls back once, from the event loop. */
struct dial *dial_start(struct event_base *loop, const char *address, dial_callback *done,
                        void *context);
/* NULL is allowed. */
void dial_cancel(struct dial *dial);
