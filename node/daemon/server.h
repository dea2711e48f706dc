/* The listening socket. It hands nodes over to `peers`, and serves the harness's connections. */
#pragma once

#include "node/daemon/peers.h"

enum {
    SERVER_MOST_HARNESSES = 256,
    SERVER_MOST_HEALTH_CHECKS = 16, /* connections with the node's own certificate */
};

struct server;

/* The socket must not block, and stays the caller's. */
struct server *server_new(int listener, const struct connection_settings *settings,
                          struct peers *peers, struct exchange *exchange);
/* Ends its connections, giving the reason. */
void server_free(struct server *server, const char *reason);

/* Acts on a letter from the core, if it concerns the harness. */
void server_take_letter(struct server *server, const struct letter *letter);
