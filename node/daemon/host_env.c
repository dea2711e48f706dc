#include "node/daemon/host_env.h"

#include <assert.h>
#include <openssl/rand.h>
#include <stdlib.h>

#include "base/system/clock.h"
#include "node/mirror/mirror.h"
#include "node/store/lmdb_store.h"
#include "proto/message.h"
#include "proto/net/frame.h"

static_assert((int)ENV_MAX_MESSAGE_BYTES <= (int)FRAME_MAX_BYTES, "a message must fit a frame");

enum {
    MOST_EARLY_EVENTS = 4096
};

static struct host_env *host_of(struct env *env)
{
    return CONTAINER_OF(env, struct host_env, env);
}

static int64_t now_ns(struct env *env)
{
    (void)env;
    return clock_steady_ns();
}

static int64_t wall_ns(struct env *env)
{
    int64_t shifted_ns;
    return __builtin_add_overflow(clock_wall_ns(), host_of(env)->clock_offset_ns, &shifted_ns)
               ? INT64_MAX
               : shifted_ns;
}

static uint64_t draw_random(struct env *env)
{
    (void)env;
    uint64_t value;
    if (RAND_bytes((unsigned char *)&value, sizeof value) != 1) {
        log_line(LOG_ERROR, "the system gives no random numbers");
        _Exit(3);
    }
    return value;
}

static size_t queued_bytes(struct env *env, size_t peer)
{
    return exchange_traffic(host_of(env)->exchange, peer).queued_bytes;
}

/* Counts the message. The envelope has no connection if the message is to be dropped. */
static struct envelope address_to(struct host_env *host, size_t peer, size_t size)
{
    assert(peer < host->config->core.peer_count && size <= ENV_MAX_MESSAGE_BYTES);
    struct core_link *link = &host->links[peer];
    if (link->connection && !link->is_overrun &&
        queued_bytes(&host->env, peer) > HOST_MOST_UNREAD_BYTES) {
        link->is_overrun = true;
        exchange_post(host->exchange, TO_NETWORK,
                      (struct envelope){LETTER_DISCONNECTED, peer, link->connection},
                      bytes_of_text("it does not read what it is sent"));
    }
    link->messages_sent += link->connection != 0;
    return (struct envelope){LETTER_MESSAGE, peer, link->is_overrun ? 0 : link->connection};
}

static void send_message(struct env *env, size_t peer, struct bytes message)
{
    struct envelope envelope = address_to(host_of(env), peer, message.size);
    if (envelope.connection)
        exchange_post(host_of(env)->exchange, TO_NETWORK, envelope, message);
}

static void pack_and_send(struct env *env, size_t peer, const ProtobufCMessage *message)
{
    struct envelope envelope =
        address_to(host_of(env), peer, protobuf_c_message_get_packed_size(message));
    if (envelope.connection)
        exchange_post_message(host_of(env)->exchange, envelope, message);
}

static void log_text(struct env *env, enum log_level level, const char *text)
{
    (void)env;
    log_line(level, "%s", text);
}

static void notify(struct env *env, const Control__Event *event)
{
    struct host_env *host = host_of(env);
    Control__Event stamped = *event;
    stamped.steady_ns = clock_steady_ns();
    if (callers_answer(&host->callers, &stamped))
        return;
    if (host->has_subscriber)
        exchange_post_message(host->exchange, (struct envelope){.kind = LETTER_EVENT},
                              &stamped.base);
    else if (event->what_case == CONTROL__EVENT__WHAT_INSTALLED &&
             host->early_events.count < MOST_EARLY_EVENTS)
        message_pack(ARRAY_ADD(NULL, &host->early_events), &stamped.base);
}

static void free_early_events(struct host_env *host)
{
    ARRAY_EACH (event, &host->early_events)
        buffer_free(event);
    ARRAY_FREE(NULL, &host->early_events);
}

void host_env_subscribe(struct host_env *host)
{
    host->has_subscriber = true;
    ARRAY_EACH (event, &host->early_events)
        exchange_post(host->exchange, TO_NETWORK, (struct envelope){.kind = LETTER_EVENT},
                      buffer_bytes(event));
    free_early_events(host);
}

void host_env_init(struct host_env *host, const struct node_config *config,
                   struct exchange *exchange)
{
    *host = (struct host_env){
        .env = {.now_ns = now_ns,
                .wall_ns = wall_ns,
                .random = draw_random,
                .send = send_message,
                .pack_and_send = pack_and_send,
                .queued_bytes = queued_bytes,
                .log = log_text,
                .notify = notify},
        .config = config,
        .exchange = exchange,
        .callers.exchange = exchange,
        .links = memory_new(NULL, config->core.peer_count * sizeof *host->links),
    };
    resource_meter_init(&host->meter);
}

void host_env_free(struct host_env *host)
{
    free_early_events(host);
    callers_free(&host->callers);
    memory_free(NULL, host->links);
}

bool host_env_open(struct host_env *host, struct error *error)
{
    const char *directory = host->config->directory;
    bool has_folder = host->config->type->has_folder;
    struct arena paths;
    arena_init(&paths, NULL);
    host->env.store = lmdb_store_open_with(arena_printf(&paths, "%s/db", directory),
                                           host->config->type->unsealed_tables, error);
    if (host->env.store && has_folder)
        host->env.files = mirror_open(arena_printf(&paths, "%s/folder", directory),
                                      arena_printf(&paths, "%s/conflicts", directory), error);
    arena_clear(&paths);
    return host->env.store && (host->env.files || !has_folder);
}

void host_env_close(struct host_env *host)
{
    mirror_close(host->env.files);
    if (host->env.store)
        host->env.store->close(host->env.store);
    host->env.files = NULL;
    host->env.store = NULL;
}

void host_env_describe(struct host_env *host, Control__Status *status, struct arena *arena)
{
    const struct core_config *core = &host->config->core;
    status->resources = resource_meter_read(&host->meter, host->config->directory);
    status->n_links = core->peer_count;
    status->links = arena_new(arena, core->peer_count, sizeof *status->links);
    for (size_t peer = 0; peer < core->peer_count; peer++) {
        Control__Link *link = status->links[peer] = arena_new(arena, 1, sizeof *link);
        struct traffic traffic = exchange_traffic(host->exchange, peer);
        control__link__init(link);
        link->peer = (char *)core->peers[peer].name;
        link->connection_id = host->links[peer].connection;
        link->connected = link->connection_id != 0;
        link->messages_sent = host->links[peer].messages_sent;
        link->messages_received = host->links[peer].messages_received;
        link->bytes_sent = traffic.bytes_sent;
        link->bytes_received = traffic.bytes_received;
    }
}
