/* The access port: where a harness on another host sends the requests of proto/access.proto.
 *
 * Only a harness's certificate is let in, and one harness at a time. A harness whose host has
 * vanished is given up within a minute. */
#pragma once

#include "base/arena.h"
#include "proto/access.pb-c.h"
#include "proto/net/identity.h"

struct event_base;
struct access_server;

struct access_handler {
    void *context;
    /* What the reply points to lives in the arena. A failure is passed on to the harness. */
    bool (*serve)(void *context, const Access__Request *request, Access__Reply *reply,
                  struct arena *arena, struct error *error);
    /* The harness has gone. */
    void (*left)(void *context);
};

/* The listening socket and the identity stay the caller's, and outlive the server. */
struct access_server *access_server_new(struct event_base *loop, int listener,
                                        const struct identity *identity,
                                        const struct access_handler *handler);
/* Calls no handler. NULL is allowed. */
void access_server_free(struct access_server *server);
