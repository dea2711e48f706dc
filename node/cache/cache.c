#include "node/cache/cache.h"

#include "node/cache/frame_codec.h"
#include "node/cache/node.h"
#include "node/cache/rows.h"
#include "proto/message.h"

static const struct node_role *const roles[] = {
    [ROLE_ACTOR] = &actor_role, [ROLE_CACHE] = &cache_role, [ROLE_STORAGE] = &storage_role};

static struct cache_node *node_of(struct core *core)
{
    return (struct cache_node *)core;
}

/* For an event that may need the time. */
static struct cache_node *wake(struct core *core)
{
    struct cache_node *node = node_of(core);
    node->now_ns = node->env->now_ns(node->env);
    return node;
}

static void free_node(struct cache_node *node)
{
    frames_free(node);
    arena_clear(&node->arena);
    arena_clear(&node->scratch);
    memory_free(node->allocator, node);
}

static void on_close(struct core *core)
{
    node_of(core)->role->close(node_of(core));
    free_node(node_of(core));
}

static struct cache_node *create(struct env *env, const struct core_config *config)
{
    const int64_t *options = config->member_options[config->member];
    const struct node_role *role = roles[options[CACHE_ROLE]];
    struct cache_node *node = memory_new(env->allocator, role->size);
    *node = (struct cache_node){.role = role,
                                .env = env,
                                .allocator = env->allocator,
                                .config = config,
                                .options = options,
                                .me = config->member,
                                .timeout_ns = config->options[CACHE_TIMEOUT],
                                .prices = cache_prices_of(options)};
    arena_init(&node->arena, env->allocator);
    arena_init(&node->scratch, env->allocator);
    node->hierarchy = hierarchy_of(config, &node->arena);
    node->timeout_text =
        bytes_of_text(arena_printf(&node->arena, "%s got no answer in time", config->name));
    return node;
}

static struct core *on_open(struct env *env, const struct core_config *config, struct error *error)
{
    struct cache_node *node = create(env, config);
    size_t culprit;
    if (!frames_init(node, error) || !hierarchy_check(&node->hierarchy, &culprit, error) ||
        !rows_open(env->store, (enum cache_role)node->options[CACHE_ROLE], error)) {
        free_node(node);
        return NULL;
    }
    /* The commit shows that the reads worked: an unreadable store must not pass for a new one. */
    if (node->role->open(node, error) && env->store->commit(env->store, error))
        return (struct core *)node;
    on_close((struct core *)node);
    return NULL;
}

static void on_connected(struct core *core, size_t peer)
{
    frames_connected(node_of(core), peer);
}

static void on_disconnected(struct core *core, size_t peer)
{
    frames_disconnected(wake(core), peer);
}

static bool on_receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    return frames_receive(wake(core), peer, message, error);
}

static bool on_is_light(struct core *core, struct bytes message)
{
    struct cache_node *node = node_of(core);
    if (!node->role->is_light)
        return false;
    const Cache__Frame *frame = message_unpack(&cache__frame__descriptor, message, &node->scratch);
    struct cache_request request;
    bool is_light =
        frame &&
        node->role->is_light(node, frame_get_request(frame, &request) ? &request.binding : NULL);
    arena_rewind(&node->scratch);
    return is_light;
}

static bool on_command(struct core *core, const Control__Request *request, struct error *error)
{
    return request->command_case == CONTROL__REQUEST__COMMAND_STATUS ||
           node_of(core)->role->command(wake(core), request, error);
}

static bool on_work(struct core *core, int64_t *wake_ns, struct error *error)
{
    struct cache_node *node = wake(core);
    *wake_ns = node->role->work ? node->role->work(node) : NEVER;
    if (!node->env->store->commit(node->env->store, error))
        return false;
    frames_transmit(node);
    return true;
}

static void on_describe(struct core *core, Control__Status *status, struct arena *arena)
{
    struct cache_node *node = node_of(core);
    status->sending = frames_backlog(node) > 0;
    node->role->describe(node, status, arena);
}

static uint64_t on_fingerprint(struct core *core)
{
    struct cache_node *node = node_of(core);
    return hash_u64(hash_u64(frames_fingerprint(node), rows_fingerprint(node->env->store)),
                    hash_u64(node->role->fingerprint(node), node->cost));
}

static const char *sole_holding(const struct core_config *config)
{
    const int64_t *options = config->member_options[config->member];
    if (options[CACHE_ROLE] == ROLE_STORAGE)
        return "its keys";
    return options[CACHE_WRITE] != WRITE_THROUGH ? "the changes that it has not written back"
                                                 : NULL;
}

const struct core_type cache_core = {
    .name = "cache",
    .options = cache_options,
    .option_count = CACHE_OPTION_COUNT,
    .node_options = cache_node_options,
    .node_option_count = CACHE_NODE_OPTION_COUNT,
    .unsealed_tables = 1 << ROWS_LISTED, /* a node never takes its copies back from there */
    .open = on_open,
    .close = on_close,
    .connected = on_connected,
    .disconnected = on_disconnected,
    .receive = on_receive,
    .command = on_command,
    .work = on_work,
    .describe = on_describe,
    .fingerprint = on_fingerprint,
    .is_light = on_is_light,
    .inspect = rows_inspect,
    .facts = &cache__facts__descriptor,
    .verify = rows_verify,
    .sole_holding = sole_holding,
    .rows_stand_alone = true,
};
