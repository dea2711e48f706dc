#include "harness/supervisor/clients.h"

#include <string.h>
#include <sys/socket.h>

#include "base/system/file.h"
#include "proto/net/acceptor.h"

/* A command that is suspended for longer than this, with its socket full, is given up. */
#define SEND_PATIENCE_S 5

static void client_free(struct client *client)
{
    if (client->clients->served == client)
        client->clients->served = NULL;
    list_remove(&client->link);
    event_loop_forget(&client->watch);
    channel_close(&client->channel);
    json_decref(client->request);
    memory_free(NULL, client);
}

static void abandon(struct client *client)
{
    client->gone = true;
    event_loop_forget(&client->watch);
    if (client == client->clients->served)
        client->clients->cancel(client->clients);
}

static void send_note(struct client *client, const char *text, bool is_progress)
{
    if (client && !client->gone &&
        !channel_send(&client->channel,
                      json_pack("{so sb}", "note", channel_text(text), "progress", is_progress)))
        abandon(client);
}

void client_note(struct client *client, const char *text)
{
    send_note(client, text, false);
}

void client_progress(struct client *client, const char *text)
{
    send_note(client, text, true);
}

void client_answer(struct client *client, json_t *document)
{
    if (client->gone)
        json_decref(document);
    else
        channel_send(&client->channel, json_pack("{so}", "document", document));
    client_free(client);
}

void client_refuse(struct client *client, const struct error *error)
{
    if (!client->gone)
        channel_send_error(&client->channel, error);
    client_free(client);
}

/* `down` is taken in any format, so that a newer program can always end an older cluster. */
static enum request_kind classify(const json_t *request)
{
    const char *command = json_string_value(json_object_get(request, "command"));
    if (command && strcmp(command, "down") == 0)
        return REQUEST_DOWN;
    if (!command || json_integer_value(json_object_get(request, "format")) != CHANNEL_FORMAT)
        return REQUEST_NONE;
    if (strcmp(command, "do") == 0)
        return REQUEST_DO;
    if (strcmp(command, "enter") == 0)
        return REQUEST_ENTER;
    return strcmp(command, "status") == 0 ? REQUEST_STATUS : REQUEST_NONE;
}

static void take_request(struct client *client)
{
    struct clients *clients = client->clients;
    client->kind = classify(client->request);
    if (client->kind == REQUEST_NONE) {
        struct error error;
        error_set(&error, "the cluster runs another version of replibed; take it down and up");
        client_refuse(client, &error);
    } else if (client->kind == REQUEST_DOWN) {
        clients->cancel(clients);
    } else if (client->kind == REQUEST_DO && clients->served) {
        client_progress(client, "waiting for an earlier command to end");
    }
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct client *client = context;
    if (!channel_fill(&client->channel)) {
        /* Once begun, a `down` is carried out, and a `status` may be in the middle of a survey. */
        abandon(client);
        if (client != client->clients->served &&
            (client->kind == REQUEST_NONE || client->kind == REQUEST_DO))
            client_free(client);
    } else if (client->kind == REQUEST_NONE) {
        client->request = channel_take(&client->channel);
        if (client->request)
            take_request(client);
    }
}

static struct client *client_new(struct clients *clients, int fd)
{
    struct timeval patience = {.tv_sec = SEND_PATIENCE_S};
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    struct client *client = NEW(NULL, struct client);
    client->clients = clients;
    client->channel.fd = fd;
    list_append(&clients->all, &client->link);
    return client;
}

static bool client_watch(struct client *client, struct event_base *loop, struct error *error)
{
    client->watch = event_loop_watch(loop, client->channel.fd, on_readable, client, error);
    return client->watch != NULL;
}

static void on_incoming(void *context, int fd)
{
    struct clients *clients = context;
    struct client *client = client_new(clients, fd);
    struct error error;
    if (!client_watch(client, clients->loop, &error))
        client_refuse(client, &error);
}

void clients_init(struct clients *clients, int listener, int up_fd)
{
    list_init(&clients->all);
    clients->listener = listener;
    clients->served = client_new(clients, up_fd);
    clients->served->kind = REQUEST_UP;
}

bool clients_watch(struct clients *clients, struct event_base *loop, struct error *error)
{
    clients->loop = loop;
    clients->acceptor = acceptor_new(loop, clients->listener, 0, on_incoming, clients);
    return client_watch(clients->served, loop, error);
}

void clients_unwatch(struct clients *clients)
{
    acceptor_free(clients->acceptor);
    clients->acceptor = NULL;
    descriptor_close(&clients->listener);
    LIST_EACH (client, &clients->all, struct client, link)
        event_loop_forget(&client->watch);
}

struct client *clients_next(const struct clients *clients, enum request_kind kind)
{
    LIST_EACH (client, &clients->all, struct client, link)
        if (client->kind == kind)
            return client;
    return NULL;
}
