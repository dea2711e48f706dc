/* The env that a simulated machine gives its core. Every effect passes the machine's fuse. */
#pragma once

#include "harness/cluster/sim/machine.h"

/* Opens the store and, if the protocol has a folder, the files. */
void machine_open_env(struct machine *machine);
void machine_close_env(struct machine *machine);
