#include "harness/cluster/remote/remote.h"

#include <event2/event.h>

#include "base/system/clock.h"
#include "base/system/interrupt.h"
#include "base/text.h"
#include "harness/cluster/remote/far_clock.h"
#include "proto/message.h"
#include "proto/net/connection.h"

#define HANDSHAKE_SILENCE_NS (10 * SECOND)
/* The longest requests copy or remove all of a node's data. */
#define ANSWER_PATIENCE_NS (120 * SECOND)
#define SAMPLE_EVERY_NS SECOND

enum {
    FIRST_SAMPLES = 8,
};

struct remote {
    struct connection_settings settings;
    struct connection *connection;
    struct event *timer;
    int64_t deadline_ns; /* of the wait under way */
    char *address;
    bool is_open, has_failed;
    struct error failure;

    struct arena arena; /* holds the reply */
    const Access__Reply *reply;
    struct far_clock clock;
    int64_t answered_ns, wall_ahead_ns;
};

static void fail(struct remote *remote, const char *why)
{
    if (!remote->has_failed)
        error_set(&remote->failure, "%s: %s", remote->address, why);
    remote->has_failed = true;
}

static bool on_opened(void *context, struct error *error)
{
    (void)error;
    ((struct remote *)context)->is_open = true;
    return true;
}

static void on_frame(void *context, enum frame_kind kind, struct bytes body)
{
    struct remote *remote = context;
    remote->answered_ns = clock_steady_ns();
    remote->reply = message_unpack(&access__reply__descriptor, body, &remote->arena);
    if (kind != FRAME_REPLY || !remote->reply) {
        fail(remote, "its answer is malformed");
    } else if (*remote->reply->error) {
        fail(remote, text_escaped(&remote->arena.allocator, bytes_of_text(remote->reply->error)));
    }
}

static void on_closed(void *context, const struct error *why)
{
    fail(context, why->message);
}

static void on_timer(int socket, short what, void *context)
{
    (void)socket, (void)what, (void)context;
}

static void turn(struct remote *remote)
{
    int64_t wait_ns = interrupt_next_wait_ns(&remote->deadline_ns);
    struct timeval wait = clock_to_timeval(wait_ns);
    evtimer_add(remote->timer, &wait);
    if (wait_ns == 0)
        fail(remote, interrupt_seen() ? "interrupted" : "it has not answered for two minutes");
    else if (event_base_loop(remote->settings.loop, EVLOOP_ONCE) != 0)
        fail(remote, "cannot wait for it");
}

bool remote_check(const struct remote *remote, struct error *error)
{
    if (remote->has_failed)
        *error = remote->failure;
    return !remote->has_failed;
}

const Access__Reply *remote_call(struct remote *remote, const Access__Request *request,
                                 struct error *error)
{
    if (!remote_check(remote, error))
        return NULL;
    struct buffer packed = {0};
    message_pack(&packed, &request->base);
    arena_clear(&remote->arena);
    remote->reply = NULL;
    int64_t sent_ns = clock_steady_ns();
    connection_send(remote->connection, FRAME_REQUEST, buffer_bytes(&packed));
    buffer_free(&packed);
    remote->deadline_ns = sent_ns + ANSWER_PATIENCE_NS;
    while (!remote->reply && !remote->has_failed)
        turn(remote);
    if (!remote_check(remote, error) || !remote->reply)
        return NULL;

    const Access__Reply *reply = remote->reply;
    far_clock_sample(&remote->clock, (struct round_trip){sent_ns, remote->answered_ns,
                                                         reply->received_ns, reply->replied_ns});
    remote->wall_ahead_ns = reply->wall_ns - far_clock_to_ours(&remote->clock, reply->replied_ns);
    return reply;
}

static void ping(struct remote *remote)
{
    struct error unused; /* it is remembered */
    Access__Request request = remote_request(ACCESS__VERB__PING);
    remote_call(remote, &request, &unused);
}

struct remote *remote_open(const struct identity *identity, const char *address, const char *name,
                           struct error *error)
{
    static const struct connection_handler handler = {
        .opened = on_opened, .frame = on_frame, .closed = on_closed};
    struct event_base *loop = event_base_new();
    if (!loop) {
        error_set(error, "cannot make an event loop");
        return NULL;
    }
    struct remote *remote = NEW(NULL, struct remote);
    arena_init(&remote->arena, NULL);
    remote->address = memory_copy_text(NULL, address);
    remote->settings = (struct connection_settings){.loop = loop,
                                                    .identity = identity,
                                                    .heartbeat_ns = HANDSHAKE_SILENCE_NS,
                                                    .timeout_ns = HANDSHAKE_SILENCE_NS};
    remote->timer = evtimer_new(loop, on_timer, NULL);
    remote->deadline_ns = clock_steady_ns() + ANSWER_PATIENCE_NS;
    remote->connection = connection_dial(&remote->settings, address, name, &handler, remote);
    while (!remote->is_open && !remote->has_failed)
        turn(remote);
    for (int i = 0; i < FIRST_SAMPLES; i++)
        ping(remote);
    if (remote_check(remote, error))
        return remote;
    remote_close(remote);
    return NULL;
}

void remote_close(struct remote *remote)
{
    if (!remote)
        return;
    connection_close(remote->connection, "the run is over");
    event_free(remote->timer);
    event_base_free(remote->settings.loop);
    arena_clear(&remote->arena);
    memory_free(NULL, remote->address);
    memory_free(NULL, remote);
}

int64_t remote_to_our_time(struct remote *remote, int64_t time_ns)
{
    if (clock_steady_ns() - remote->answered_ns > SAMPLE_EVERY_NS)
        ping(remote);
    return far_clock_to_ours(&remote->clock, time_ns);
}

int64_t remote_way_ns(const struct remote *remote)
{
    return remote->clock.uncertainty_ns;
}

int64_t remote_wall_ns(const struct remote *remote)
{
    return clock_steady_ns() + remote->wall_ahead_ns;
}
