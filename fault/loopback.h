/* TCP sockets on 127.0.0.1. They are non-blocking and closed on exec. On failure these give -1 and
 * set errno. */
#pragma once

#include <stdint.h>

/* Listens on a port that is free, so that runs can go side by side. */
int loopback_listen(uint16_t *port);
/* Starts to connect. The socket becomes writable when that has succeeded or failed. */
int loopback_dial(uint16_t port);
/* Closes the socket with a reset. */
void loopback_abort(int fd);
