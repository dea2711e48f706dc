#include "node/daemon/server.h"

#include "base/system/clock.h"
#include "proto/message.h"
#include "proto/net/complaints.h"
#include "proto/net/lobby.h"

/* The core cannot wait for a harness that has stopped reading. */
#define MAX_UNREAD_BYTES (32 * MIB)

struct visitor {
    struct server *server;
    struct connection *connection;
    struct list link;
    bool subscribed;
};

struct server {
    struct peers *peers;
    struct exchange *exchange;
    struct lobby *lobby;
    struct list harnesses;
    struct complaints expulsions;
};

static void dismiss(struct visitor *visitor, const char *reason)
{
    struct envelope envelope = {LETTER_DEPARTED, .connection = connection_id(visitor->connection)};
    exchange_post(visitor->server->exchange, TO_CORE, envelope, bytes_of(NULL, 0));
    connection_close(visitor->connection, reason);
    list_remove(&visitor->link);
    memory_free(NULL, visitor);
}

static void expel(struct visitor *visitor, const char *problem)
{
    log_line(complaints_level(&visitor->server->expulsions, problem, clock_steady_ns()),
             "ended a control connection: %s", problem);
    dismiss(visitor, problem);
}

static Control__Request__CommandCase command_of(struct bytes body)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Control__Request *request =
        message_unpack_in_place(&control__request__descriptor, body, &arena);
    Control__Request__CommandCase command =
        request ? request->command_case : CONTROL__REQUEST__COMMAND__NOT_SET;
    arena_clear(&arena);
    return command;
}

static void on_request(void *context, enum frame_kind kind, struct bytes body)
{
    (void)kind;
    struct visitor *visitor = context;
    Control__Request__CommandCase command = command_of(body);
    if (connection_peer(visitor->connection)->is_self &&
        command != CONTROL__REQUEST__COMMAND_STATUS &&
        command != CONTROL__REQUEST__COMMAND_GLANCE) {
        expel(visitor, "a node's certificate grants only that node's status");
        return;
    }
    visitor->subscribed |= command == CONTROL__REQUEST__COMMAND_SUBSCRIBE;
    struct envelope envelope = {LETTER_REQUEST, .connection = connection_id(visitor->connection)};
    if (!exchange_post(visitor->server->exchange, TO_CORE, envelope, body))
        connection_hold(visitor->connection, true);
}

static void on_closed(void *visitor, const struct error *why)
{
    log_line(LOG_DEBUG, "a control connection ended: %s", why->message);
    dismiss(visitor, NULL);
}

/* Health checks are counted apart, so that a node's certificate cannot keep the harness out. */
static bool has_room(const struct server *server, bool is_self)
{
    size_t count = 0;
    LIST_EACH (visitor, &server->harnesses, struct visitor, link)
        count += connection_peer(visitor->connection)->is_self == is_self;
    return count < (is_self ? SERVER_MOST_HEALTH_CHECKS : SERVER_MOST_HARNESSES);
}

static bool admit(void *context, struct connection *connection, struct error *error)
{
    static const struct connection_handler handler = {.frame = on_request, .closed = on_closed};
    struct server *server = context;
    const struct holder *holder = connection_peer(connection);
    if (holder->role == ROLE_NODE)
        return peers_adopt(server->peers, connection, error);
    if (!has_room(server, holder->is_self))
        return error_set(error, "too many control connections are open");
    struct visitor *visitor = NEW(NULL, struct visitor);
    *visitor = (struct visitor){.server = server, .connection = connection};
    list_append(&server->harnesses, &visitor->link);
    connection_hand_over(connection, &handler, visitor);
    return true;
}

static void deliver(struct visitor *visitor, enum frame_kind kind, struct bytes body)
{
    if (body.size > FRAME_MAX_BYTES)
        expel(visitor, "the answer is too large to send");
    else if (connection_counters(visitor->connection).queued_bytes > MAX_UNREAD_BYTES)
        expel(visitor, "the harness has stopped reading");
    else
        connection_send(visitor->connection, kind, body);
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
    server->peers = peers;
    server->exchange = exchange;
    list_init(&server->harnesses);
    server->lobby = lobby_new(listener, settings, admit, server);
    return server;
}

void server_free(struct server *server, const char *reason)
{
    lobby_free(server->lobby, reason);
    LIST_EACH (visitor, &server->harnesses, struct visitor, link)
        dismiss(visitor, reason);
    memory_free(NULL, server);
}
