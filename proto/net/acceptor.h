/* Takes connections from a listening socket. When the process is out of descriptors the socket
 * stays readable, so it says so in the log, and rests instead of spinning. */
#pragma once

struct event_base;
struct acceptor;

/* Takes over the socket, which closes on exec. It may free the acceptor. */
typedef void acceptor_callback(void *context, int socket);

/* The listener does not block, and stays the caller's. `flags` is SOCK_NONBLOCK or 0. */
struct acceptor *acceptor_new(struct event_base *loop, int listener, int flags,
                              acceptor_callback *arrived, void *context);
/* NULL is allowed. */
void acceptor_free(struct acceptor *acceptor);
