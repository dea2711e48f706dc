#include "node/daemon/server.h"

#include <errno.h>
#include <event2/event.h>
#include <string.h>
#include <sys/socket.h>

#include "base/system/clock.h"
#include "proto/message.h"

/* Beyond this the oldest is dropped, so those who never finish cannot keep others out. */
#define MAX_STRANGERS 256
/* The core cannot wait for a harness that has stopped reading. */
#define MAX_UNREAD_BYTES (32 * MIB)
#define ACCEPT_RETRY_NS (100 * MILLISECOND)

struct visitor {
    struct server *server;
    struct connection *connection;
    struct list link;
    bool open, subscribed;
};

struct server {
    const struct connection_settings *settings;
    struct peers *peers;
    struct exchange *exchange;
    struct event *arrival, *retry;
    struct list strangers, harnesses;
    struct error last_refusal;
};

static void forget(struct visitor *visitor)
{
    list_remove(&visitor->link);
    memory_free(NULL, visitor);
}

static void dismiss(struct visitor *visitor, const char *reason)
{
    if (visitor->open) {
        struct envelope envelope = {LETTER_DEPARTED,
                                    .connection = connection_id(visitor->connection)};
        exchange_post(visitor->server->exchange, TO_CORE, envelope, bytes_of(NULL, 0));
    }
    connection_close(visitor->connection, reason);
    forget(visitor);
}

/* Whoever is refused tries again and again, so a repeat is logged only as a detail. */
static void log_refusal(struct server *server, const struct error *why)
{
    bool is_repeat = strcmp(why->message, server->last_refusal.message) == 0;
    log_line(is_repeat ? LOG_DEBUG : LOG_INFO, "an incoming connection did not open: %s",
             why->message);
    server->last_refusal = *why;
}

static bool on_opened(void *context, struct error *error)
{
    struct visitor *visitor = context;
    if (connection_peer(visitor->connection)->role == ROLE_HARNESS) {
        visitor->open = true;
        list_append(&visitor->server->harnesses, &visitor->link);
        return true;
    }
    if (!peers_adopt(visitor->server->peers, visitor->connection, error))
        return false;
    forget(visitor);
    return true;
}

static bool is_subscription(struct bytes body)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Control__Request *request =
        message_unpack_in_place(&control__request__descriptor, body, &arena);
    bool subscribes = request && request->command_case == CONTROL__REQUEST__COMMAND_SUBSCRIBE;
    arena_clear(&arena);
    return subscribes;
}

static void on_request(void *context, enum frame_kind kind, struct bytes body)
{
    (void)kind;
    struct visitor *visitor = context;
    visitor->subscribed |= is_subscription(body);
    struct envelope envelope = {LETTER_REQUEST, .connection = connection_id(visitor->connection)};
    if (!exchange_post(visitor->server->exchange, TO_CORE, envelope, body))
        connection_hold(visitor->connection, true);
}

static void on_closed(void *context, const struct error *why)
{
    struct visitor *visitor = context;
    if (visitor->open)
        log_line(LOG_DEBUG, "a control connection ended: %s", why->message);
    else
        log_refusal(visitor->server, why);
    dismiss(visitor, NULL);
}

static void on_retry(int socket, short what, void *context)
{
    (void)socket, (void)what;
    event_add(((struct server *)context)->arrival, NULL);
}

static void on_arrival(int listener, short what, void *context)
{
    (void)what;
    static const struct connection_handler handler = {
        .opened = on_opened, .frame = on_request, .closed = on_closed};
    struct server *server = context;
    int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0 && errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* Out of descriptors, most likely. The socket stays readable, so do not spin on it. */
        struct error why;
        struct timeval delay = clock_to_timeval(ACCEPT_RETRY_NS);
        error_errno(&why, errno, "accept");
        log_refusal(server, &why);
        event_del(server->arrival);
        evtimer_add(server->retry, &delay);
    }
    if (socket < 0)
        return;

    if (list_count(&server->strangers) >= MAX_STRANGERS)
        dismiss(LIST_FIRST(&server->strangers, struct visitor, link), "too many are connecting");
    struct visitor *visitor = NEW(NULL, struct visitor);
    visitor->server = server;
    visitor->connection = connection_accept(server->settings, socket, &handler, visitor);
    list_append(&server->strangers, &visitor->link);
}

static void deliver(struct visitor *visitor, enum frame_kind kind, struct bytes body)
{
    const char *problem = NULL;
    if (body.size > FRAME_MAX_BYTES)
        problem = "the answer is too large to send";
    else if (connection_counters(visitor->connection).queued_bytes > MAX_UNREAD_BYTES)
        problem = "the harness has stopped reading";
    if (!problem) {
        connection_send(visitor->connection, kind, body);
        return;
    }
    log_line(LOG_WARNING, "ended a control connection: %s", problem);
    dismiss(visitor, problem);
}

void server_take_letter(struct server *server, const struct letter *letter)
{
    const struct envelope *envelope = &letter->envelope;
    LIST_EACH (visitor, &server->harnesses, struct visitor, link) {
        bool is_named = envelope->connection == connection_id(visitor->connection);
        if (envelope->kind == LETTER_ROOM)
            connection_hold(visitor->connection, false);
        else if (envelope->kind == LETTER_EVENT &&
                 (envelope->connection ? is_named : visitor->subscribed))
            deliver(visitor, FRAME_EVENT, letter_body(letter));
        else if (envelope->kind == LETTER_REPLY && is_named)
            deliver(visitor, FRAME_REPLY, letter_body(letter));
    }
}

struct server *server_new(int listener, const struct connection_settings *settings,
                          struct peers *peers, struct exchange *exchange)
{
    struct server *server = NEW(NULL, struct server);
    server->settings = settings;
    server->peers = peers;
    server->exchange = exchange;
    list_init(&server->strangers);
    list_init(&server->harnesses);
    server->arrival = event_new(settings->loop, listener, EV_READ | EV_PERSIST, on_arrival, server);
    server->retry = evtimer_new(settings->loop, on_retry, server);
    event_add(server->arrival, NULL);
    return server;
}

void server_free(struct server *server, const char *reason)
{
    list_splice(&server->harnesses, &server->strangers);
    LIST_EACH (visitor, &server->harnesses, struct visitor, link)
        dismiss(visitor, reason);
    event_free(server->arrival);
    event_free(server->retry);
    memory_free(NULL, server);
}
