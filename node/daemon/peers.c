#include "node/daemon/peers.h"

#include <event2/event.h>
#include <string.h>

#include "base/system/clock.h"
#include "proto/net/complaints.h"

#define FIRST_BACKOFF_NS (5 * MILLISECOND)
#define LAST_BACKOFF_NS (250 * MILLISECOND)
/* A connection that ends sooner than this counts as a failed attempt. */
#define SETTLED_NS SECOND
/* A smaller frame is copied, since its buffer may be far larger than it is. */
#define LARGE_FRAME_BYTES (128 * KIB)

struct peer {
    struct peers *all;
    size_t index;
    const char *name, *address;
    bool is_lesser; /* its name comes before ours */
    bool dials_us;  /* it has done so, and has the first right to */

    struct connection *connection; /* while it is being dialled too */
    bool open;
    int64_t opened_ns, backoff_ns;
    struct event *redial;
    struct traffic past;        /* of the connections that have ended */
    struct complaints failures; /* of dials, since it was last connected */
};

struct peers {
    const struct node_config *config;
    const struct connection_settings *settings;
    struct exchange *exchange;
    struct shortcut shortcut;
    bool halted;
    struct error refusal; /* while halted */
    struct peer each[];
};

static struct traffic traffic_of(const struct peer *peer)
{
    struct connection_counters now = {0};
    if (peer->connection)
        now = connection_counters(peer->connection);
    return (struct traffic){peer->past.bytes_sent + now.bytes_sent,
                            peer->past.bytes_received + now.bytes_received, now.queued_bytes};
}

static void publish_traffic(void *context)
{
    const struct peer *peer = context;
    exchange_set_traffic(peer->all->exchange, peer->index, traffic_of(peer));
}

static bool tell_core(const struct peer *peer, enum letter_kind kind, struct bytes body)
{
    struct envelope envelope = {kind, peer->index, connection_id(peer->connection)};
    return exchange_post(peer->all->exchange, TO_CORE, envelope, body);
}

static void dial_after(struct peer *peer, int64_t delay_ns)
{
    struct timeval delay = clock_to_timeval(delay_ns);
    if (peer->address && !peer->connection && !peer->all->halted)
        evtimer_add(peer->redial, &delay);
}

static void hang_up(struct peer *peer, enum log_level level, const char *reason)
{
    evtimer_del(peer->redial);
    if (peer->open) {
        log_line(level, "disconnected from %s: %s", peer->name, reason);
        tell_core(peer, LETTER_DISCONNECTED, bytes_of(NULL, 0));
        if (clock_steady_ns() - peer->opened_ns >= SETTLED_NS)
            peer->backoff_ns = 0;
    }
    peer->past = traffic_of(peer);
    connection_close(peer->connection, reason);
    peer->connection = NULL;
    peer->open = false;
    publish_traffic(peer);
}

static void back_off(struct peer *peer)
{
    dial_after(peer, peer->dials_us ? peer->all->config->timeout_ns : peer->backoff_ns);
    peer->backoff_ns = MIN(MAX(2 * peer->backoff_ns, FIRST_BACKOFF_NS), LAST_BACKOFF_NS);
}

static bool on_opened(void *context, struct error *error)
{
    (void)error;
    struct peer *peer = context;
    log_line(LOG_INFO, "connected to %s", peer->name);
    peer->open = true;
    peer->opened_ns = clock_steady_ns();
    peer->failures = (struct complaints){0};
    tell_core(peer, LETTER_CONNECTED, bytes_of(NULL, 0));
    return true;
}

static void on_frame(void *context, enum frame_kind kind, struct bytes body)
{
    (void)kind;
    struct peer *peer = context;
    struct envelope envelope = {LETTER_MESSAGE, peer->index, connection_id(peer->connection)};
    if (peer->all->shortcut.take(peer->all->shortcut.context, envelope, body))
        return;
    bool has_room = body.size < LARGE_FRAME_BYTES
                        ? tell_core(peer, LETTER_MESSAGE, body)
                        : exchange_post_buffer(peer->all->exchange, envelope,
                                               connection_yield_frame(peer->connection), body.size);
    if (!has_room)
        connection_hold(peer->connection, true);
}

static void on_closed(void *context, const struct error *why)
{
    struct peer *peer = context;
    if (!peer->open)
        log_line(complaints_level(&peer->failures, why->message, clock_steady_ns()),
                 "dial %s at %s: %s", peer->name, peer->address, why->message);
    hang_up(peer, LOG_INFO, why->message);
    back_off(peer);
}

static const struct connection_handler handler = {on_opened, on_frame, publish_traffic, on_closed};

static void on_redial(int socket, short what, void *context)
{
    (void)socket, (void)what;
    struct peer *peer = context;
    peer->connection =
        connection_dial(peer->all->settings, peer->address, peer->name, &handler, peer);
}

bool peers_adopt(struct peers *peers, struct connection *connection, struct error *error)
{
    const struct core_config *core = &peers->config->core;
    const char *name = connection_peer(connection)->name;
    struct peer *peer = peers->each;
    while (peer < peers->each + core->peer_count && strcmp(peer->name, name) != 0)
        peer++;
    if (peer == peers->each + core->peer_count)
        return error_set(error, "%s is not a peer of %s", name, core->name);
    if (peers->halted)
        return error_set(error, "%s", peers->refusal.message);
    if (peer->address && !peer->is_lesser) {
        dial_after(peer, 0);
        return error_set(error, "it is for %s to dial %s", core->name, name);
    }

    hang_up(peer, LOG_INFO, "a new connection replaces this one");
    peer->dials_us = peer->is_lesser;
    peer->connection = connection;
    connection_hand_over(connection, &handler, peer);
    return on_opened(peer, error);
}

static void take_connection_letter(struct peer *peer, const struct letter *letter)
{
    if (!peer->open || connection_id(peer->connection) != letter->envelope.connection)
        return;
    if (letter->envelope.kind == LETTER_MESSAGE) {
        connection_send(peer->connection, FRAME_MESSAGE, letter_body(letter));
        publish_traffic(peer);
    } else {
        hang_up(peer, LOG_WARNING, (const char *)letter->body);
        back_off(peer);
    }
}

void peers_take_letter(struct peers *peers, const struct letter *letter)
{
    enum letter_kind kind = letter->envelope.kind;
    if (kind == LETTER_MESSAGE || kind == LETTER_DISCONNECTED) {
        take_connection_letter(&peers->each[letter->envelope.peer], letter);
        return;
    }
    if (kind == LETTER_HALTED || kind == LETTER_RUNNING)
        peers->halted = kind == LETTER_HALTED;
    if (kind == LETTER_HALTED)
        error_set(&peers->refusal, "halted: %s", (const char *)letter->body);

    for (size_t i = 0; i < peers->config->core.peer_count; i++) {
        struct peer *peer = &peers->each[i];
        if (kind == LETTER_HALTED)
            hang_up(peer, LOG_INFO, peers->refusal.message);
        else if (kind == LETTER_RUNNING)
            dial_after(peer, 0);
        else if (kind == LETTER_ROOM && peer->open)
            connection_hold(peer->connection, false);
    }
}

struct peers *peers_new(const struct node_config *config,
                        const struct connection_settings *settings, struct exchange *exchange,
                        struct shortcut shortcut)
{
    const struct core_config *core = &config->core;
    struct peers *peers = memory_new(NULL, sizeof *peers + core->peer_count * sizeof(struct peer));
    peers->config = config;
    peers->settings = settings;
    peers->exchange = exchange;
    peers->shortcut = shortcut;
    for (size_t i = 0; i < core->peer_count; i++) {
        struct peer *peer = &peers->each[i];
        *peer = (struct peer){.all = peers,
                              .index = i,
                              .name = core->peers[i].name,
                              .address = config->addresses[i],
                              .is_lesser = strcmp(core->peers[i].name, core->name) < 0,
                              .redial = evtimer_new(settings->loop, on_redial, peer)};
        dial_after(peer, 0);
    }
    return peers;
}

void peers_free(struct peers *peers, const char *reason)
{
    for (size_t i = 0; i < peers->config->core.peer_count; i++) {
        connection_close(peers->each[i].connection, reason);
        event_free(peers->each[i].redial);
    }
    memory_free(NULL, peers);
}
