#include "proto/net/connection.h"

#include <assert.h>
#include <event2/event.h>
#include <inttypes.h>
#include <openssl/ssl.h>
#include <string.h>

#include "base/system/clock.h"
#include "base/text.h"
#include "proto/net/dial.h"
#include "proto/net/hello.h"
#include "proto/net/tls_stream.h"

enum {
    TICKS_PER_TIMEOUT = 4,
    TIMEOUTS_TO_OPEN = 4,
    READS_PER_TURN = 4,            /* then other connections get theirs */
    QUIET_TICK_BYTES = 256,        /* heartbeats alone stay below this */
    TRUSTED_FRAME_BYTES = 2 << 20, /* room for so much of a frame is made before it has come */
};

enum phase {
    PHASE_DIALLING,
    PHASE_HANDSHAKE,
    PHASE_HELLO,
    PHASE_OPEN,
    PHASE_ENDED,
};

struct connection {
    const struct connection_settings *settings;
    const struct connection_handler *handler;
    void *context;
    char *expected; /* the name that was dialled; NULL if it was accepted */
    enum phase phase;
    bool held, hello_due;
    bool busy, released; /* if the owner closes it within a handler, it is freed afterwards */

    struct dial *dial;
    struct tls_stream stream;
    struct event *readable, *writable, *ticker;
    struct buffer frame; /* the one that is arriving, with its header */
    struct holder peer;
    uint64_t id, messages_sent, messages_received;

    /* Time is counted in ticks, so a pause of this process counts as one however long it was. */
    int64_t tick_ns, silent_ns, opening_ns;
    uint64_t bytes_at_tick;
    struct error why;
};

static bool is_between_nodes(const struct connection *self)
{
    return self->peer.role == ROLE_NODE && self->settings->identity->holder.role == ROLE_NODE;
}

static void queue_frame(struct connection *self, enum frame_kind kind, struct bytes body)
{
    uint8_t header[FRAME_HEADER_BYTES];
    frame_put_header(header, (struct frame_header){kind, body.size});
    tls_stream_write(&self->stream, bytes_of(header, sizeof header));
    tls_stream_write(&self->stream, body);
}

static void queue_due_hello(struct connection *self)
{
    if (!self->hello_due)
        return;
    struct buffer hello = {0};
    hello_pack(self->settings, &hello);
    queue_frame(self, FRAME_HELLO, buffer_bytes(&hello));
    buffer_free(&hello);
    self->hello_due = false;
}

static void free_event(struct event **event)
{
    if (*event)
        event_free(*event);
    *event = NULL;
}

static void shut(struct connection *self, const char *reason)
{
    if (reason && (self->phase == PHASE_HELLO || self->phase == PHASE_OPEN))
        queue_frame(self, FRAME_GOODBYE,
                    bytes_of(reason, strnlen(reason, FRAME_MAX_GREETING_BYTES)));
    struct error ignored;
    if (self->stream.tls)
        tls_stream_flush(&self->stream, &ignored); /* the goodbye, or an alert of TLS */
    self->phase = PHASE_ENDED;
    dial_cancel(self->dial);
    self->dial = NULL;
    free_event(&self->readable);
    free_event(&self->writable);
    free_event(&self->ticker);
    tls_stream_close(&self->stream);
}

static void destroy(struct connection *self)
{
    buffer_free(&self->frame);
    memory_free(NULL, self->expected);
    memory_free(NULL, self);
}

/* Every callback from the loop goes through here. A step that fails has filled `why`. */
static void run_step(struct connection *self, bool (*step)(struct connection *))
{
    self->busy = true;
    bool alive = step(self);
    if (!self->released && !alive) {
        shut(self, self->why.message);
        self->handler->closed(self->context, &self->why);
    } else if (!self->released && self->handler->progressed) {
        self->handler->progressed(self->context);
    }
    self->busy = false;
    if (self->released)
        destroy(self);
}

static void set_tick(struct connection *self, int64_t peer_timeout_ns)
{
    const int64_t timeouts_ns[] = {self->settings->timeout_ns, peer_timeout_ns};
    self->tick_ns = self->settings->heartbeat_ns;
    for (size_t i = 0; i < COUNT_OF(timeouts_ns); i++)
        if (timeouts_ns[i] > 0)
            self->tick_ns = MIN(self->tick_ns, timeouts_ns[i] / TICKS_PER_TIMEOUT);
    self->tick_ns = MAX(self->tick_ns, MILLISECOND);
    struct timeval interval = clock_to_timeval(self->tick_ns);
    event_add(self->ticker, &interval);
}

static bool flush(struct connection *self)
{
    if (!tls_stream_flush(&self->stream, &self->why))
        return false;
    if (tls_stream_queued_bytes(&self->stream))
        event_add(self->writable, NULL);
    return true;
}

static bool identify_peer(struct connection *self)
{
    static const char label[] = "EXPERIMENTAL replibed connection id";
    uint8_t id[sizeof self->id];
    self->phase = PHASE_HELLO;
    if (!holder_of_certificate(SSL_get0_peer_certificate(self->stream.tls), &self->peer,
                               &self->why))
        return false;
    const struct holder *own = &self->settings->identity->holder;
    self->peer.is_self = !self->expected && self->peer.role == ROLE_NODE &&
                         own->role == ROLE_NODE && strcmp(self->peer.name, own->name) == 0;
    if (self->peer.is_self)
        self->peer.role = ROLE_HARNESS;
    if (self->expected && (self->peer.role != ROLE_NODE ||
                           (*self->expected && strcmp(self->peer.name, self->expected) != 0)))
        return error_set(&self->why, "the node %s was dialled, and the %s %s answered",
                         self->expected, role_name(self->peer.role), self->peer.name);
    if (SSL_export_keying_material(self->stream.tls, id, sizeof id, label, strlen(label), NULL, 0,
                                   0) != 1)
        return error_tls(&self->why, "TLS");
    self->id = bytes_get_u64(id) | 1;
    self->hello_due = self->expected != NULL;
    queue_due_hello(self);
    return true;
}

static bool take_hello(struct connection *self, struct bytes body)
{
    int64_t peer_timeout_ns;
    if (!hello_check(self->settings, &self->peer, body, &peer_timeout_ns, &self->why))
        return false;
    if (is_between_nodes(self))
        set_tick(self, peer_timeout_ns);
    else
        event_del(self->ticker);

    /* Our answer waits for the owner's verdict, so a dialler that is refused never opens. */
    self->phase = PHASE_OPEN;
    self->hello_due = !self->expected;
    if (!self->handler->opened(self->context, &self->why))
        return false;
    if (!self->released)
        queue_due_hello(self);
    return true;
}

static bool take_frame(struct connection *self, enum frame_kind kind, struct bytes body)
{
    if (kind == FRAME_HELLO)
        return take_hello(self, body);
    if (kind == FRAME_GOODBYE) {
        struct buffer reason = {0};
        text_escape(&reason, body);
        error_set(&self->why, "%s says: %s", self->peer.name, buffer_text(&reason));
        buffer_free(&reason);
        self->phase = PHASE_ENDED;
        return false;
    }
    if (kind != FRAME_HEARTBEAT) {
        self->messages_received++;
        self->handler->frame(self->context, kind, body);
    }
    return true;
}

/* Uses received bytes to finish the handshake, or else one frame. */
static enum tls_result advance(struct connection *self)
{
    struct tls_stream *stream = &self->stream;
    enum tls_result result;
    if (self->phase == PHASE_HANDSHAKE) {
        result = tls_stream_handshake(stream, &self->why);
        return result == TLS_DONE && !identify_peer(self) ? TLS_FAILED : result;
    }

    result = tls_stream_read(stream, &self->frame, FRAME_HEADER_BYTES, &self->why);
    if (result != TLS_DONE)
        return result;
    struct frame_header header = frame_get_header(self->frame.data);
    if (!hello_allows_frame(header, self->phase == PHASE_OPEN, self->peer.role,
                            self->settings->identity->holder.role, &self->why))
        return TLS_FAILED;
    if (self->frame.size == FRAME_HEADER_BYTES) {
        buffer_extend(&self->frame, MIN(header.size, TRUSTED_FRAME_BYTES));
        self->frame.size = FRAME_HEADER_BYTES;
    }
    result = tls_stream_read(stream, &self->frame, FRAME_HEADER_BYTES + header.size, &self->why);
    if (result != TLS_DONE)
        return result;
    self->frame.size = 0;
    struct bytes body = bytes_of(self->frame.data + FRAME_HEADER_BYTES, header.size);
    return take_frame(self, header.kind, body) ? TLS_DONE : TLS_FAILED;
}

static bool receive(struct connection *self)
{
    enum tls_result result = TLS_DONE;
    for (int reads = 0; result == TLS_DONE && !self->released && !self->held;) {
        result = advance(self);
        if (result != TLS_WANTS_BYTES || reads++ == READS_PER_TURN)
            continue;
        result = tls_stream_receive(&self->stream, &self->why);
        if (result == TLS_DONE)
            self->silent_ns = 0;
    }
    return result != TLS_FAILED && (self->released || flush(self));
}

static bool tick(struct connection *self)
{
    int64_t timeout_ns = self->settings->timeout_ns;
    /* Bytes may have come that the loop has not reported yet. */
    if (timeout_ns && self->silent_ns >= timeout_ns && self->stream.tls && !receive(self))
        return false;
    if (self->released)
        return true;
    if (timeout_ns && self->silent_ns >= timeout_ns && !self->held)
        return error_set(&self->why, "nothing was heard for %" PRId64 " ms",
                         timeout_ns / MILLISECOND);
    self->silent_ns = self->held ? 0 : self->silent_ns + self->tick_ns;

    if (self->phase != PHASE_OPEN) {
        self->opening_ns += self->tick_ns;
        return !timeout_ns || self->opening_ns / TIMEOUTS_TO_OPEN <= timeout_ns ||
               error_set(&self->why, "the handshake took too long");
    }
    if (!is_between_nodes(self))
        return true;
    uint64_t bytes = self->stream.bytes_sent + self->stream.bytes_received;
    if (bytes - self->bytes_at_tick < QUIET_TICK_BYTES) {
        tls_stream_trim(&self->stream);
        if (!self->frame.size)
            buffer_free(&self->frame);
    }
    self->bytes_at_tick = bytes;
    if (!tls_stream_queued_bytes(&self->stream))
        queue_frame(self, FRAME_HEARTBEAT, bytes_of(NULL, 0));
    return flush(self);
}

static void on_event(int socket, short what, void *self)
{
    (void)socket;
    run_step(self, what & EV_READ ? receive : what & EV_WRITE ? flush : tick);
}

static bool fail(struct connection *self)
{
    (void)self;
    return false;
}

static bool start_tls(struct connection *self, int socket)
{
    struct event_base *loop = self->settings->loop;
    self->phase = PHASE_HANDSHAKE;
    if (!tls_stream_start(&self->stream, self->settings->identity, socket, self->expected != NULL,
                          &self->why))
        return false;
    self->readable = event_new(loop, socket, EV_READ | EV_PERSIST, on_event, self);
    self->writable = event_new(loop, socket, EV_WRITE, on_event, self);
    event_add(self->readable, NULL);
    return true;
}

static void on_dialled(void *argument, int socket, const struct error *why)
{
    struct connection *self = argument;
    self->dial = NULL;
    self->silent_ns = 0;
    if (socket < 0)
        self->why = *why;
    run_step(self, socket >= 0 && start_tls(self, socket) ? receive : fail);
}

static void on_failed_start(int socket, short what, void *self)
{
    (void)socket, (void)what;
    run_step(self, fail);
}

static struct connection *create(const struct connection_settings *settings,
                                 const struct connection_handler *handler, void *context)
{
    struct connection *self = NEW(NULL, struct connection);
    self->settings = settings;
    connection_hand_over(self, handler, context);
    self->stream.socket = -1;
    self->ticker = event_new(settings->loop, -1, EV_PERSIST, on_event, self);
    if (settings->timeout_ns)
        set_tick(self, 0);
    return self;
}

struct connection *connection_dial(const struct connection_settings *settings, const char *address,
                                   const char *node, const struct connection_handler *handler,
                                   void *context)
{
    struct connection *self = create(settings, handler, context);
    self->expected = memory_copy_text(NULL, node);
    self->dial = dial_start(settings->loop, address, on_dialled, self);
    return self;
}

struct connection *connection_accept(const struct connection_settings *settings, int socket,
                                     const struct connection_handler *handler, void *context)
{
    struct connection *self = create(settings, handler, context);
    if (!start_tls(self, socket)) {
        self->readable = event_new(settings->loop, -1, 0, on_failed_start, self);
        event_active(self->readable, EV_READ, 0);
    }
    return self;
}

void connection_hand_over(struct connection *connection, const struct connection_handler *handler,
                          void *context)
{
    connection->handler = handler;
    connection->context = context;
}

void connection_close(struct connection *connection, const char *reason)
{
    if (!connection)
        return;
    shut(connection, reason);
    connection->released = true;
    if (!connection->busy)
        destroy(connection);
}

void connection_send(struct connection *connection, enum frame_kind kind, struct bytes body)
{
    assert(connection->phase >= PHASE_OPEN && body.size <= FRAME_MAX_BYTES);
    if (connection->phase == PHASE_ENDED)
        return;
    queue_due_hello(connection);
    queue_frame(connection, kind, body);
    connection->messages_sent++;
    /* Flushed later in this turn of the loop, with whatever else is sent until then. */
    if (!event_pending(connection->writable, EV_WRITE, NULL))
        event_active(connection->writable, EV_WRITE, 0);
}

struct buffer connection_yield_frame(struct connection *connection)
{
    struct buffer frame = connection->frame;
    frame.size = FRAME_HEADER_BYTES + frame_get_header(frame.data).size;
    connection->frame = (struct buffer){0};
    return frame;
}

void connection_hold(struct connection *connection, bool held)
{
    if (connection->phase != PHASE_OPEN || connection->held == held)
        return;
    connection->held = held;
    if (held) {
        event_del(connection->readable);
        return;
    }
    connection->silent_ns = 0;
    event_add(connection->readable, NULL);
    event_active(connection->readable, EV_READ, 0); /* for the frames that were already read */
}

const struct holder *connection_peer(const struct connection *connection)
{
    return &connection->peer;
}

uint64_t connection_id(const struct connection *connection)
{
    return connection->id;
}

struct connection_counters connection_counters(const struct connection *connection)
{
    const struct tls_stream *stream = &connection->stream;
    return (struct connection_counters){
        .bytes_sent = stream->bytes_sent,
        .bytes_received = stream->bytes_received,
        .messages_sent = connection->messages_sent,
        .messages_received = connection->messages_received,
        .queued_bytes = connection->phase == PHASE_ENDED ? 0 : tls_stream_queued_bytes(stream)};
}
