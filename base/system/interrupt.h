/* Turns SIGINT, SIGTERM and SIGHUP into a flag and a readable descriptor. A signal that has been
 * caught once gets its default action back, so a second Ctrl-C always works. */
#pragma once

#include "base/error.h"

/* Gives the descriptor, or -1. Calls nest, and each success needs an interrupt_release. */
int interrupt_catch(struct error *error);
void interrupt_release(void);
/* Once true, it stays so: the user wants the whole program to end. */
bool interrupt_seen(void);
/* Fails, with "interrupted", once that is so. */
bool interrupt_check(struct error *error);
/* For a wait that winding up needs too, and that a signal therefore cuts to two seconds. Gives how
 * long to block before asking again, or 0 once the deadline, on the steady clock, has passed. */
int64_t interrupt_next_wait_ns(int64_t *deadline_ns);
/* Call before catching. A signal to this process, or to one that it forks, is then seen by all. */
bool interrupt_share(struct error *error);
