/* Turns SIGINT, SIGTERM and SIGHUP into a flag and a readable descriptor. A signal that has been
 * caught once gets its default action back, so a second Ctrl-C always works. */
#pragma once

#include "base/error.h"

/* Gives the descriptor, or -1. Calls nest, and each success needs an interrupt_release. */
int interrupt_catch(struct error *error);
void interrupt_release(void);
/* Once true, it stays so: the user wants the whole program to end. */
bool interrupt_seen(void);
/* Call before catching. A signal to this process, or to one that it forks, is then seen by all. */
bool interrupt_share(struct error *error);
