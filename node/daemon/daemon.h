/* A node as a process. The calling thread runs the network, and a second one runs the core. */
#pragma once

#include "node/daemon/config.h"

struct daemon_options {
    bool testbed;
    int listener; /* a listening socket to take over, or -1 to use the configuration's address */
};

/* Runs until SIGTERM or SIGINT. Fails only if it cannot start. The process must have no other
 * thread, and its signals are left as the daemon set them. */
bool daemon_run(const struct node_config *config, struct daemon_options options,
                struct error *error);

/* Keeps nodes out of a directory while the descriptor that it gives is open. Or it gives -1. The
 * store has a lock too, but a halted node has closed its store. */
int daemon_lock(const char *path, struct error *error);
