/* Filling the lists of a status. */
#pragma once

#include "base/arena.h"
#include "proto/control.pb-c.h"

enum {
    STATUS_MAX_PROBLEMS = 16
};

/* A node that holds users' data counts it as `files`, `keys` or `stored_bytes`. A run that did not
 * start the node then keeps off it. */
void status_count(Control__Status *status, const char *name, uint64_t value, struct arena *arena);
/* The text is printable, and lasts as long as the arena. Any beyond the first few is dropped. */
void status_add_problem(Control__Status *status, const char *text, struct arena *arena);
