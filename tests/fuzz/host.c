#include "tests/fuzz/host.h"

#include "base/text.h"
#include "harness/cluster/sim/sim.h"
#include "node/folder/inspect.h"
#include "proto/message.h"
#include "tests/fuzz/plays.h"

enum {
    MOST_SLICES = 2000 /* in a row; no input is large enough to need so many */
};

static void *count_blocks(struct allocator *allocator, void *block, size_t size)
{
    struct host *host = CONTAINER_OF(allocator, struct host, allocator);
    host->block_count += (size_t)(size > 0) - (block != NULL);
    if (size > 0)
        return memory_resize(NULL, block, size);
    memory_free(NULL, block);
    return NULL;
}

/* The empty core */

static struct core *borrow_env(struct env *env, const struct core_config *config,
                               struct error *error)
{
    struct host *host = CONTAINER_OF(env->allocator, struct host, allocator);
    host->lent = env;
    return (struct core *)host;
}

static void close_idle(struct core *core)
{
}

static bool work_idle(struct core *core, int64_t *wake_ns, struct error *error)
{
    *wake_ns = NEVER;
    return true;
}

/* The real core's env */

static struct host *host_of(struct env *env)
{
    return CONTAINER_OF(env, struct host, env);
}

static int64_t now_ns(struct env *env)
{
    return host_of(env)->lent->now_ns(host_of(env)->lent);
}

static int64_t wall_ns(struct env *env)
{
    return host_of(env)->lent->wall_ns(host_of(env)->lent) + host_of(env)->clock_offset_ns;
}

static uint64_t draw(struct env *env)
{
    return random_next(&host_of(env)->random);
}

static void send_message(struct env *env, size_t peer, struct bytes message)
{
    struct host *host = host_of(env);
    assert_true(peer < host->config.peer_count && host->peers[peer].is_connected);
    assert_true(message.size <= ENV_MAX_MESSAGE_BYTES);
    struct arena arena;
    arena_init(&arena, NULL);
    assert_non_null(message_unpack_in_place(host->message_type, message, &arena));
    arena_clear(&arena);
}

static size_t queued_bytes(struct env *env, size_t peer)
{
    return host_of(env)->peers[peer].is_stalled ? ENV_SEND_WINDOW_BYTES : 0;
}

static void assert_printable(const char *text)
{
    if (!text_is_printable(text))
        fail_msg("this is not printable: %s", text);
}

static void log_text(struct env *env, enum log_level level, const char *text)
{
    assert_printable(text);
}

static void notify(struct env *env, const Control__Event *event)
{
    struct buffer packed = {0};
    message_pack(&packed, &event->base);
    buffer_free(&packed);
    if (event->what_case == CONTROL__EVENT__WHAT_ANSWER && event->answer->error)
        assert_printable(event->answer->error);
}

/* Its life */

static void act(struct host *host, enum node_action action)
{
    struct error error;
    assert_ok(host->cluster->act(host->cluster, 0, action, &error), &error);
}

static void start(struct host *host)
{
    struct error error;
    act(host, ACTION_START);
    host->env = (struct env){.allocator = &host->allocator,
                             .store = host->lent->store,
                             .files = host->lent->files,
                             .now_ns = now_ns,
                             .wall_ns = wall_ns,
                             .random = draw,
                             .send = send_message,
                             .queued_bytes = queued_bytes,
                             .log = log_text,
                             .notify = notify};
    host->random = play_random(host->config.member, host->starts++);
    host->core = host->type->open(&host->env, &host->config, &error);
    assert_ok(host->core, &error);
}

static void stop(struct host *host)
{
    host->type->close(host->core);
    host->core = NULL;
    for (size_t peer = 0; peer < host->config.peer_count; peer++)
        host->peers[peer] = (struct host_peer){0};
    act(host, ACTION_STOP);
}

static struct core_config configure(const struct topology *topology, size_t node,
                                    struct arena *arena)
{
    struct core_config config = topology_layout(topology);
    struct peer_config *peers = arena_new(arena, topology->node_count, sizeof *peers);
    for (size_t other = 0; other < topology->node_count; other++) {
        if (topology_adjacent(topology, node, other))
            peers[config.peer_count++] = (struct peer_config){
                topology->names[other], topology_has_edge(topology, other, node),
                topology_has_edge(topology, node, other), other};
    }
    config.name = topology->names[node];
    config.member = node;
    config.peers = peers;
    return config;
}

void host_open(struct host *host, const struct topology *topology, size_t node,
               const ProtobufCMessageDescriptor *message_type, struct arena *arena)
{
    *host = (struct host){
        .allocator = {count_blocks},
        .message_type = message_type,
        .type = topology->core,
        .config = configure(topology, node, arena),
        .peers = arena_new(arena, topology->node_count, sizeof *host->peers),
        .idle_type = {"idle", .has_folder = topology->core->has_folder, .open = borrow_env,
                      .close = close_idle, .work = work_idle},
        .machine = *topology,
    };
    host->machine.core = &host->idle_type;
    host->machine.node_count = 1;
    struct error error;
    host->cluster = sim_open(&(struct sim_config){&host->allocator, &host->machine}, &error);
    assert_ok(host->cluster, &error);
    start(host);
}

static void look_at_core(struct host *host, struct arena *arena)
{
    Control__Status status = CONTROL__STATUS__INIT;
    host->type->describe(host->core, &status, arena);
    for (size_t i = 0; i < status.n_problems; i++)
        assert_printable(status.problems[i]);
    host->type->fingerprint(host->core);
}

static void look_at_store(struct host *host, struct arena *arena)
{
    struct error error;
    struct folder_inspection inspection;
    struct store *store = host->cluster->open_store(host->cluster, 0, &error);
    assert_ok(store, &error);
    assert_ok(host->type->has_folder ? folder_inspect(store, arena, &inspection, &error)
                                     : host->type->inspect(store, arena, &error) != NULL,
              &error);
    store->close(store);
}

void host_close(struct host *host)
{
    struct arena arena;
    arena_init(&arena, NULL);
    look_at_core(host, &arena);
    look_at_store(host, &arena);
    arena_clear(&arena);
    host_restart(host, ACTION_STOP);
    host_rest(host);
    stop(host);
    host->cluster->close(host->cluster);
    assert_int_equal(host->block_count, 0);
}

void host_restart(struct host *host, enum node_action loss)
{
    stop(host);
    if (loss != ACTION_STOP)
        act(host, loss);
    start(host);
}

void host_wait(struct host *host, int64_t duration_ns)
{
    struct cluster *cluster = host->cluster;
    struct error error;
    /* Held, or the journal would wake the empty core over and over. */
    sim_hold_journal(cluster, 0, true);
    assert_ok(cluster->run_until(cluster, cluster->now_ns(cluster) + duration_ns, &error), &error);
    sim_hold_journal(cluster, 0, false);
}

void host_connect(struct host *host, size_t peer, bool connected)
{
    if (host->peers[peer].is_connected == connected)
        return;
    host->peers[peer] = (struct host_peer){connected};
    (connected ? host->type->connected : host->type->disconnected)(host->core, peer);
}

static bool explains_refusal(const struct error *error)
{
    assert_string_not_equal(error->message, "");
    assert_printable(error->message);
    return false;
}

bool host_receive(struct host *host, size_t peer, struct bytes message)
{
    struct error error = {0};
    host_connect(host, peer, true);
    /* A copy that ends with the call, so that ASan sees any use beyond its end or its life. */
    void *copy = memory_copy(NULL, message.data, message.size);
    if (host->type->is_light)
        host->type->is_light(host->core, bytes_of(copy, message.size));
    bool is_taken = host->type->receive(host->core, peer, bytes_of(copy, message.size), &error);
    memory_free(NULL, copy);
    if (!is_taken)
        host_connect(host, peer, false);
    return is_taken || explains_refusal(&error);
}

bool host_command(struct host *host, const Control__Request *request)
{
    struct error error = {0};
    return host->type->command(host->core, request, &error) || explains_refusal(&error);
}

void host_work(struct host *host)
{
    struct error error;
    assert_ok(host->type->work(host->core, &host->wake_ns, &error), &error);
}

void host_rest(struct host *host)
{
    for (unsigned slices = 0; slices < MOST_SLICES; slices++) {
        host_work(host);
        if (host->wake_ns > now_ns(&host->env))
            return;
        host_wait(host, 10 * MICROSECOND);
    }
    fail_msg("the core does not come to rest");
}
