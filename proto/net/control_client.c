#include "proto/net/control_client.h"

#include <event2/event.h>
#include <inttypes.h>

#include "base/array.h"
#include "base/system/clock.h"
#include "proto/message.h"
#include "proto/net/connection.h"

struct control_client {
    struct connection_settings settings;
    struct control_handler handler;
    struct connection *connection; /* NULL once it has closed */
    struct error why;
    bool open;
    ARRAY(struct buffer) early_requests; /* made before it opened */
    uint64_t last_id;

    /* The call that is waiting, if `call_id` is not 0. */
    uint64_t call_id;
    struct arena *call_arena;
    Control__Reply *call_reply;
};

static void drop_early_requests(struct control_client *client)
{
    ARRAY_EACH (request, &client->early_requests)
        buffer_free(request);
    ARRAY_FREE(NULL, &client->early_requests);
}

static bool on_opened(void *context, struct error *error)
{
    (void)error;
    struct control_client *client = context;
    client->open = true;
    ARRAY_EACH (request, &client->early_requests)
        connection_send(client->connection, FRAME_REQUEST, buffer_bytes(request));
    drop_early_requests(client);
    return true;
}

static void on_closed(void *context, const struct error *why)
{
    struct control_client *client = context;
    client->why = *why;
    connection_close(client->connection, NULL);
    client->connection = NULL;
    if (client->handler.closed)
        client->handler.closed(client->handler.context, why);
}

static void on_frame(void *context, enum frame_kind kind, struct bytes body)
{
    struct control_client *client = context;
    const struct control_handler *handler = &client->handler;
    struct arena arena;
    arena_init(&arena, NULL);
    const ProtobufCMessageDescriptor *type =
        kind == FRAME_REPLY ? &control__reply__descriptor : &control__event__descriptor;
    const void *message = message_unpack(type, body, &arena);

    if (!message) {
        struct error why;
        error_set(&why, "the node sent a malformed %s", type->short_name);
        on_closed(client, &why);
    } else if (kind == FRAME_EVENT) {
        if (handler->event)
            handler->event(handler->context, message);
    } else if (client->call_id && ((const Control__Reply *)message)->id == client->call_id) {
        client->call_reply = message_unpack(type, body, client->call_arena);
    } else if (handler->reply) {
        handler->reply(handler->context, message);
    }
    arena_clear(&arena);
}

struct control_client *control_client_open(struct event_base *loop, const struct identity *identity,
                                           const char *address, const char *node,
                                           const struct control_handler *handler)
{
    static const struct connection_handler events = {
        .opened = on_opened, .frame = on_frame, .closed = on_closed};
    struct control_client *client = NEW(NULL, struct control_client);
    client->settings = (struct connection_settings){.loop = loop, .identity = identity};
    if (handler)
        client->handler = *handler;
    client->connection = connection_dial(&client->settings, address, node, &events, client);
    return client;
}

void control_client_free(struct control_client *client)
{
    if (!client)
        return;
    connection_close(client->connection, NULL);
    drop_early_requests(client);
    memory_free(NULL, client);
}

bool control_client_is_closed(const struct control_client *client)
{
    return !client->connection;
}

uint64_t control_client_send(struct control_client *client, const Control__Request *request)
{
    Control__Request numbered = *request;
    numbered.id = ++client->last_id;
    struct buffer packed = {0};
    message_pack(&packed, &numbered.base);
    if (client->connection && !client->open) {
        *ARRAY_ADD(NULL, &client->early_requests) = packed;
        return numbered.id;
    }
    if (client->connection)
        connection_send(client->connection, FRAME_REQUEST, buffer_bytes(&packed));
    buffer_free(&packed);
    return numbered.id;
}

static void on_deadline(int socket, short what, void *expired)
{
    (void)socket, (void)what;
    *(bool *)expired = true;
}

Control__Reply *control_client_call(struct control_client *client, const Control__Request *request,
                                    int64_t timeout_ns, struct arena *arena, struct error *error)
{
    struct event_base *loop = client->settings.loop;
    bool expired = false, broken = false;
    struct event *deadline = evtimer_new(loop, on_deadline, &expired);
    struct timeval delay = clock_to_timeval(timeout_ns);
    if (timeout_ns != NEVER)
        evtimer_add(deadline, &delay);

    client->call_arena = arena;
    client->call_reply = NULL;
    client->call_id = control_client_send(client, request);
    while (!client->call_reply && client->connection && !expired && !broken)
        broken = event_base_loop(loop, EVLOOP_ONCE) != 0 || event_base_got_break(loop);
    client->call_id = 0;
    event_free(deadline);

    if (client->call_reply)
        return client->call_reply;
    if (!client->connection)
        *error = client->why;
    else if (expired)
        error_set(error, "no reply within %" PRId64 " ms", timeout_ns / MILLISECOND);
    else
        error_set(error, "interrupted");
    return NULL;
}
