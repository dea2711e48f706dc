/* The events in a Jepsen history, in any of its three forms: the lines of jepsen.log, those of
 * history.txt, or the maps of history.edn. The nemesis's are left out. */
#pragma once

#include "harness/linearize/jepsen/edn.h"

struct jepsen_event {
    const struct edn *process, *type, *function;
    const struct edn *value; /* NULL if a map has none, or a line's type is :info */
    bool has_error;
};

/* An event lasts only for the call. The reader's arena is cleared after each. */
typedef bool jepsen_listener(void *context, const struct jepsen_event *event, struct error *error);

/* The reader's text has a NUL at its end, and none before. */
bool jepsen_each_event(struct edn_reader *reader, jepsen_listener *listener, void *context,
                       struct error *error);
