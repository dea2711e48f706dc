/* A small read-only web server: a table of paths, GET and HEAD only, and a bound on all that a
 * client sends. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum {
    WEB_MOST_CONNECTIONS = 64
};

struct event_base;
struct web_server;

struct web_route {
    const char *path, *content_type;
    void (*write)(struct buffer *to, void *context);
};

struct web_settings {
    const char *listen; /* HOST:PORT */
    /* A web site can point its own name at any address, and so read pages there through a visitor's
     * browser. So on loopback, or if this is set, a request must name its host by number, as
     * localhost, or as this. */
    const char *host;
    const struct web_route *routes; /* ends with one that has no path */
    void *context;
};

/* What the settings point to outlives the server. */
struct web_server *web_server_open(struct event_base *loop, const struct web_settings *settings,
                                   struct error *error);
/* NULL is allowed. */
void web_server_close(struct web_server *server);
const char *web_server_url(const struct web_server *server);
/* Call now and then. It closes the sockets of connections that have ended, and a server that ran
 * out of descriptors takes no connection until this. */
void web_server_tend(struct web_server *server);
