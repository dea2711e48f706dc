/* The harness's end of a control connection to one node, on the caller's event loop.
 *
 * It has no heartbeats, so it outlasts a paused node and a busy harness. It does not redial: once
 * it has closed, free it and open another. */
#pragma once

#include "base/arena.h"
#include "proto/control.pb-c.h"
#include "proto/net/identity.h"

struct event_base;
struct control_client;

/* Any may be NULL. They are called from the event loop only, and may send or free the client.
 * What they are given lasts until they return. */
struct control_handler {
    void *context;
    void (*reply)(void *context, const Control__Reply *reply); /* to control_client_send */
    void (*event)(void *context, const Control__Event *event); /* after a `subscribe` request */
    void (*closed)(void *context, const struct error *why);    /* also if the dial failed */
};

/* Starts to dial "HOST:PORT", where `node` must answer. The identity is a harness's, and outlives
 * the client. Requests may be made at once. */
struct control_client *control_client_open(struct event_base *loop, const struct identity *identity,
                                           const char *address, const char *node,
                                           const struct control_handler *handler);
/* Calls no handler. NULL is allowed. */
void control_client_free(struct control_client *client);
bool control_client_is_closed(const struct control_client *client);

/* Queues the request under a new id, and returns that. Replies come in order. */
uint64_t control_client_send(struct control_client *client, const Control__Request *request);

/* Sends the request, and runs the event loop until its reply comes, which lives in the arena. Fails
 * if the connection closes, the time runs out or the loop is broken by event_base_loopbreak. Not
 * for use inside the loop, and the client must not be freed meanwhile. */
Control__Reply *control_client_call(struct control_client *client, const Control__Request *request,
                                    int64_t timeout_ns, struct arena *arena, struct error *error);
