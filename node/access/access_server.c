#include "node/access/access_server.h"

#include <event2/event.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "base/list.h"
#include "base/log.h"
#include "base/system/clock.h"
#include "proto/message.h"
#include "proto/net/connection.h"

#define HANDSHAKE_SILENCE_NS (10 * SECOND)

enum {
    MOST_CALLERS = 32, /* then the oldest that has not proved who it is makes room */
    PROBE_SECONDS = 10,
    GIVE_UP_MS = 45000,
};

struct caller {
    struct access_server *server;
    struct connection *connection;
    struct list link; /* until it is the harness */
};

struct access_server {
    struct connection_settings settings;
    struct access_handler handler;
    struct event *arrival;
    struct list callers;
    struct caller *harness;
};

static void dismiss(struct caller *caller, const char *reason)
{
    if (caller == caller->server->harness)
        caller->server->harness = NULL;
    else
        list_remove(&caller->link);
    connection_close(caller->connection, reason);
    memory_free(NULL, caller);
}

static bool on_opened(void *context, struct error *error)
{
    struct caller *caller = context;
    const struct holder *peer = connection_peer(caller->connection);
    if (peer->role != ROLE_HARNESS || peer->is_self)
        return error_set(error, "only a harness may use the access port");
    if (caller->server->harness)
        return error_set(error, "another run is using this host");
    list_remove(&caller->link);
    caller->server->harness = caller;
    return true;
}

static void on_request(void *context, enum frame_kind kind, struct bytes body)
{
    (void)kind;
    const struct caller *caller = context;
    const struct access_handler *handler = &caller->server->handler;
    struct arena arena;
    arena_init(&arena, NULL);
    struct error error;
    int64_t received_ns = clock_steady_ns();
    Access__Reply reply = ACCESS__REPLY__INIT;
    const Access__Request *request = message_unpack(&access__request__descriptor, body, &arena);
    bool served = request ? request->verb == ACCESS__VERB__PING ||
                                handler->serve(handler->context, request, &reply, &arena, &error)
                          : error_set(&error, "the request is malformed");
    if (served && access__reply__get_packed_size(&reply) > FRAME_MAX_BYTES - KIB)
        served = error_set(&error, "the answer is too large to send");
    if (!served) {
        access__reply__init(&reply);
        reply.error = error.message;
    }
    reply.received_ns = received_ns;
    reply.replied_ns = clock_steady_ns();
    reply.wall_ns = clock_wall_ns();
    struct buffer packed = {.allocator = &arena.allocator};
    message_pack(&packed, &reply.base);
    connection_send(caller->connection, FRAME_REPLY, buffer_bytes(&packed));
    arena_clear(&arena);
}

static void on_closed(void *context, const struct error *why)
{
    struct caller *caller = context;
    struct access_server *server = caller->server;
    bool was_harness = caller == server->harness;
    dismiss(caller, NULL);
    if (was_harness)
        server->handler.left(server->handler.context);
    else
        log_line(LOG_INFO, "a connection to the access port did not open: %s", why->message);
}

/* A harness sends no heartbeats, so the kernel has to notice that its host is gone. */
static void keep_alive(int socket)
{
    static const struct {
        int level, name, value;
    } options[] = {
        {SOL_SOCKET, SO_KEEPALIVE, 1},
        {IPPROTO_TCP, TCP_KEEPIDLE, PROBE_SECONDS},
        {IPPROTO_TCP, TCP_KEEPINTVL, PROBE_SECONDS},
        {IPPROTO_TCP, TCP_USER_TIMEOUT, GIVE_UP_MS},
    };
    for (size_t i = 0; i < COUNT_OF(options); i++)
        setsockopt(socket, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

static void on_arrival(int listener, short what, void *context)
{
    (void)what;
    static const struct connection_handler handler = {
        .opened = on_opened, .frame = on_request, .closed = on_closed};
    struct access_server *server = context;
    int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0)
        return;
    keep_alive(socket);
    if (list_count(&server->callers) >= MOST_CALLERS)
        dismiss(LIST_FIRST(&server->callers, struct caller, link), "too many are connecting");
    struct caller *caller = NEW(NULL, struct caller);
    caller->server = server;
    caller->connection = connection_accept(&server->settings, socket, &handler, caller);
    list_append(&server->callers, &caller->link);
}

struct access_server *access_server_new(struct event_base *loop, int listener,
                                        const struct identity *identity,
                                        const struct access_handler *handler)
{
    struct access_server *server = NEW(NULL, struct access_server);
    server->settings = (struct connection_settings){loop, identity, "access", HANDSHAKE_SILENCE_NS,
                                                    HANDSHAKE_SILENCE_NS};
    server->handler = *handler;
    list_init(&server->callers);
    server->arrival = event_new(loop, listener, EV_READ | EV_PERSIST, on_arrival, server);
    event_add(server->arrival, NULL);
    return server;
}

void access_server_free(struct access_server *server)
{
    if (!server)
        return;
    if (server->harness)
        dismiss(server->harness, "stopping");
    LIST_EACH (caller, &server->callers, struct caller, link)
        dismiss(caller, "stopping");
    event_free(server->arrival);
    memory_free(NULL, server);
}
