/* An event loop whose timers are good to a fraction of a millisecond. It is for one thread. */
#pragma once

#include <event2/event.h>

#include "base/error.h"

struct event_base *event_loop_new(struct error *error);
/* Starts to call back whenever the descriptor is readable. */
struct event *event_loop_watch(struct event_base *loop, int fd, event_callback_fn callback,
                               void *context, struct error *error);
/* Frees the event unless it is NULL, and leaves it NULL. */
void event_loop_forget(struct event **event);
