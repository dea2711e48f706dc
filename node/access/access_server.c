#include "node/access/access_server.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "base/system/clock.h"
#include "proto/message.h"
#include "proto/net/lobby.h"

#define HANDSHAKE_SILENCE_NS (10 * SECOND)
/* With more than this unread, the harness's further requests wait. */
#define MOST_UNREAD_BYTES (32 * MIB)

enum {
    PROBE_SECONDS = 10,
    GIVE_UP_MS = 45000,
};

struct access_server {
    struct connection_settings settings;
    struct access_handler handler;
    struct lobby *lobby;
    struct connection *harness;
};

static void hold_if_full(void *context)
{
    struct connection *harness = ((struct access_server *)context)->harness;
    connection_hold(harness, connection_counters(harness).queued_bytes > MOST_UNREAD_BYTES);
}

static void on_request(void *context, enum frame_kind kind, struct bytes body)
{
    (void)kind;
    struct access_server *server = context;
    const struct access_handler *handler = &server->handler;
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
    connection_send(server->harness, FRAME_REPLY, buffer_bytes(&packed));
    hold_if_full(server);
    arena_clear(&arena);
}

static void on_closed(void *context, const struct error *why)
{
    (void)why;
    struct access_server *server = context;
    connection_close(server->harness, NULL);
    server->harness = NULL;
    server->handler.left(server->handler.context);
}

static bool admit(void *context, struct connection *connection, struct error *error)
{
    static const struct connection_handler handler = {
        .frame = on_request, .progressed = hold_if_full, .closed = on_closed};
    struct access_server *server = context;
    const struct holder *peer = connection_peer(connection);
    if (peer->role != ROLE_HARNESS || peer->is_self)
        return error_set(error, "only a harness may use the access port");
    if (server->harness)
        return error_set(error, "another run is using this host");
    server->harness = connection;
    connection_hand_over(connection, &handler, server);
    return true;
}

/* A harness sends no heartbeats, so the kernel has to notice that its host is gone. The sockets
 * that a listener accepts inherit these. */
static void keep_alive(int listener)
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
        setsockopt(listener, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

struct access_server *access_server_new(struct event_base *loop, int listener,
                                        const struct identity *identity,
                                        const struct access_handler *handler)
{
    struct access_server *server = NEW(NULL, struct access_server);
    server->settings = (struct connection_settings){loop, identity, "access", HANDSHAKE_SILENCE_NS,
                                                    HANDSHAKE_SILENCE_NS};
    server->handler = *handler;
    keep_alive(listener);
    server->lobby = lobby_new(listener, &server->settings, admit, server);
    return server;
}

void access_server_free(struct access_server *server)
{
    if (!server)
        return;
    connection_close(server->harness, "stopping");
    lobby_free(server->lobby, "stopping");
    memory_free(NULL, server);
}
