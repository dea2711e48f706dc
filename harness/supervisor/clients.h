/* The commands that are connected to the supervisor, and their requests. Requests are taken in
 * from the event loop, and served outside it, where the cluster can be used. */
#pragma once

#include "base/list.h"
#include "fault/event_loop.h"
#include "harness/supervisor/channel.h"

enum request_kind {
    REQUEST_NONE, /* it has not come yet */
    REQUEST_UP,
    REQUEST_DO,
    REQUEST_STATUS,
    REQUEST_ENTER,
    REQUEST_DOWN,
};

struct client {
    struct list link;
    struct clients *clients;
    struct channel channel;
    struct event *watch;
    enum request_kind kind;
    json_t *request;
    bool gone; /* it hung up while it was being served */
};

struct clients {
    struct list all; /* oldest first */
    struct client *served;
    int listener;
    struct event_base *loop;
    struct acceptor *acceptor;
    /* Called when the client being served hangs up, and when any asks for `down`. */
    void (*cancel)(struct clients *clients);
};

/* Takes over both descriptors. The first client is the `up` command, and is being served. */
void clients_init(struct clients *clients, int listener, int up_fd);
bool clients_watch(struct clients *clients, struct event_base *loop, struct error *error);
/* Refuses new clients, and leaves the loop. Those that are there can still be answered. */
void clients_unwatch(struct clients *clients);
/* The oldest with such a request, or NULL. */
struct client *clients_next(const struct clients *clients, enum request_kind kind);

/* For its standard error. NULL is allowed. */
void client_note(struct client *client, const char *text);
/* The same, but not shown under --quiet. */
void client_progress(struct client *client, const char *text);
/* Both end the request, and free the client. The document is released. */
void client_answer(struct client *client, json_t *document);
void client_refuse(struct client *client, const struct error *error);
