#include "harness/cluster/live/far_node.h"

#include "base/system/file.h"
#include "base/text.h"
#include "base/yaml/write.h"
#include "harness/cluster/remote/remote_volume.h"
#include "node/protocols/layout.h"
#include "proto/message.h"
#include "proto/net/address.h"

static bool has_agent(const struct live_node *node)
{
    return node->live->topology->settings[node->index].has_agent;
}

static bool require_agent(const struct live_node *node, struct error *error)
{
    return has_agent(node) || error_set(error, "this fault cannot reach a node that runs by hand");
}

static bool has_name(char *const *names, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(names[i], name) == 0)
            return true;
    return false;
}

/* The checks take the topology at its word, so the node must be as that says. NULL if it is. */
static const char *find_mismatch(const struct live_node *node, const Access__Description *given)
{
    const struct topology *topology = node->live->topology;
    const struct core_type *protocol = topology->core;
    if (strcmp(given->protocol, protocol->name) != 0 || given->n_options != protocol->option_count)
        return "protocol";
    for (size_t i = 0; i < protocol->option_count; i++)
        if (given->options[i] != topology->options[i])
            return protocol->options[i].name;
    for (size_t other = 0; other < topology->node_count; other++) {
        const char *name = topology->names[other];
        if (given->n_members != topology->node_count ||
            !has_name(given->members, given->n_members, name))
            return "members";
        if (has_name(given->pulls_from, given->n_pulls_from, name) !=
                topology_has_edge(topology, other, node->index) ||
            has_name(given->serves, given->n_serves, name) !=
                topology_has_edge(topology, node->index, other))
            return "peers";
    }
    struct core_config layout = topology_layout(topology);
    return given->layout == layout_hash(protocol, &layout) ? NULL
                                                           : "members', 'node_options' or 'buses";
}

static bool vet(struct live_node *node, struct error *error)
{
    Access__Request request = remote_request(ACCESS__VERB__DESCRIBE);
    const Access__Reply *reply = remote_call(node->remote, &request, error);
    if (!reply || !reply->description)
        return reply && error_set(error, "it does not describe itself");
    if (reply->description->is_agent != has_agent(node))
        return error_set(error, "%s agent answers at its address, so it needs `agent: %s`",
                         has_agent(node) ? "no" : "an", has_agent(node) ? "false" : "true");
    const char *mismatch = has_agent(node) ? NULL : find_mismatch(node, reply->description);
    return !mismatch ||
           error_set(error, "its configuration and the topology differ in '%s'", mismatch);
}

static bool read_into(const char *path, ProtobufCBinaryData *field, struct arena *arena,
                      struct error *error)
{
    struct buffer content = {.allocator = &arena->allocator};
    bool is_read = file_read(path, &content, error);
    *field = message_field(buffer_bytes(&content));
    return is_read;
}

static bool begin_run(struct live_node *node, uint64_t seed, const struct identity_files *identity,
                      struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct buffer topology = {.allocator = &arena.allocator};
    yaml_write(&topology, topology_to_yaml(node->live->topology, &arena));
    Access__Plan plan = ACCESS__PLAN__INIT;
    plan.topology = message_field(buffer_bytes(&topology));
    plan.node = (uint32_t)node->index;
    plan.seed = seed;
    Access__Request request = remote_request(ACCESS__VERB__BEGIN);
    request.plan = &plan;
    bool begun = read_into(identity->authority, &plan.authority, &arena, error) &&
                 read_into(identity->certificate, &plan.certificate, &arena, error) &&
                 read_into(identity->key, &plan.key, &arena, error) &&
                 remote_call(node->remote, &request, error);
    arena_clear(&arena);
    return begun;
}

bool far_node_open(struct live_node *node, const struct entrance *entrance, uint64_t seed,
                   const struct identity_files *identity, struct error *error)
{
    struct live *live = node->live;
    const char *address = live->topology->settings[node->index].address;
    const char *access =
        entrance ? entrance->access : address_beside(address, PORT_STEP_ACCESS, &live->arena);
    node->address = entrance ? entrance->control : address;
    node->remote =
        remote_open(live->host_identity, access, has_agent(node) ? "" : node->name, error);
    if (!node->remote)
        return error_wrap(error, "cannot reach %s",
                          has_agent(node) ? "its agent"
                                          : "its access port (it needs `access` and --testbed)");
    node->volume = remote_volume_new(node->remote);
    return vet(node, error) && (!has_agent(node) || begin_run(node, seed, identity, error));
}

void far_node_close(struct live_node *node)
{
    remote_volume_free(node->volume);
    remote_close(node->remote);
    node->volume = NULL;
    node->remote = NULL;
}

/* Takes note of what the agent says of the process. */
static bool ask_agent(struct live_node *node, Access__Verb verb, uint32_t option,
                      struct error *error)
{
    Access__Request request = remote_request(verb);
    request.option = option;
    const Access__Reply *reply = remote_call(node->remote, &request, error);
    if (reply && reply->flag)
        node->state = NODE_DOWN;
    if (reply && reply->was_trapped)
        live_node_report_trap(node);
    if (reply && *reply->exited) {
        struct buffer how = {0};
        text_escape(&how, bytes_of_text(reply->exited));
        live_node_report_exit(node, buffer_text(&how));
        buffer_free(&how);
    }
    return reply != NULL;
}

static bool holds_data(const Control__Status *status, bool has_folder)
{
    if (has_folder)
        return status->n_knowledge > 0 || status->backlog > 0;
    for (size_t i = 0; i < status->n_counters; i++) {
        const char *name = status->counters[i]->name;
        if (status->counters[i]->value > 0 &&
            (!strcmp(name, "files") || !strcmp(name, "keys") || !strcmp(name, "stored_bytes")))
            return true;
    }
    return false;
}

/* Files that no step wrote would fail the checks, and steps might overwrite them. */
static bool require_no_data(struct live_node *node, struct error *error)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_STATUS;
    request.status = &(Control__Empty)CONTROL__EMPTY__INIT;
    const Control__Reply *reply = live_node_request(node, &request, &node->live->arena, error);
    if (!reply || !reply->status)
        return reply && error_set(error, "it gives no status");
    if (*reply->status->halted)
        return error_set(error, "it is halted; its log says why");
    return !holds_data(reply->status, node->live->topology->core->has_folder) ||
           error_set(error, "it already holds data, which a run must not touch; start every node "
                            "that runs by hand on an empty directory");
}

static bool confirm_shim(struct live_node *node, struct error *error)
{
    struct disk_reading unused;
    return !node->has_far_shim || far_node_read_disk(node, &unused, error);
}

static bool start(struct live_node *node, struct error *error)
{
    live_node_discard(node);
    node->state = NODE_RUNNING;
    if (has_agent(node) && !ask_agent(node, ACCESS__VERB__ACT, ACTION_START, error))
        return false;
    return live_node_subscribe(node, node->address, error) &&
           (has_agent(node) ? confirm_shim(node, error) : require_no_data(node, error));
}

bool far_node_act(struct live_node *node, enum node_action action, struct error *error)
{
    if (action == ACTION_START)
        return start(node, error);
    if (!require_agent(node, error) || !ask_agent(node, ACCESS__VERB__ACT, action, error))
        return false;
    if (action == ACTION_STOP || action == ACTION_KILL)
        live_node_hear_out(node);
    else if (node->state != NODE_DOWN && (action == ACTION_PAUSE || action == ACTION_RESUME))
        node->state = action == ACTION_PAUSE ? NODE_PAUSED : NODE_RUNNING;
    return true;
}

static const Access__Reply *ask_of_link(struct live_node *node, Access__Verb verb, size_t from,
                                        size_t to, Access__Shape *shape, struct error *error)
{
    Access__Request request = remote_request(verb);
    shape->is_inbound = to == node->index;
    request.option = (uint32_t)(shape->is_inbound ? from : to);
    request.shape = shape;
    return require_agent(node, error) ? remote_call(node->remote, &request, error) : NULL;
}

bool far_node_shape_link(struct live_node *node, size_t from, size_t to,
                         const struct link_shape *shape, struct error *error)
{
    Access__Shape given = ACCESS__SHAPE__INIT;
    given.delay_kind = shape->delay_kind;
    given.latency_ns = shape->latency_ns;
    given.deviation_ns = shape->deviation_ns;
    given.jitter_ns = shape->jitter_ns;
    given.bits_per_second = shape->bits_per_second;
    given.loss = shape->loss;
    given.cut = shape->cut;
    return ask_of_link(node, ACCESS__VERB__SHAPE_LINK, from, to, &given, error) != NULL;
}

bool far_node_read_link(struct live_node *node, size_t from, size_t to,
                        struct link_reading *reading, struct error *error)
{
    if (!has_agent(node))
        return true;
    const Access__Reply *reply = ask_of_link(node, ACCESS__VERB__READ_METER, from, to,
                                             &(Access__Shape)ACCESS__SHAPE__INIT, error);
    const Access__Reading *given = reply ? reply->reading : NULL;
    if (given)
        *reading = (struct link_reading){
            .segments = given->segments,
            .bytes = given->bytes,
            .delay_sum_ns = given->delay_sum_ns,
            .least_delay_ns = given->least_delay_ns,
            .most_delay_ns = given->most_delay_ns,
            .busy_bytes = given->busy_bytes,
            .busy_ns = given->busy_ns,
            .late_segments = given->late_segments,
            .most_late_ns = given->most_late_ns,
        };
    return reply != NULL;
}

bool far_node_reset_link(struct live_node *node, size_t one, size_t other, struct error *error)
{
    return ask_of_link(node, ACCESS__VERB__RESET_LINK, one, other,
                       &(Access__Shape)ACCESS__SHAPE__INIT, error) != NULL;
}

bool far_node_watch_disk(struct live_node *node, struct error *error)
{
    Access__Request request = remote_request(ACCESS__VERB__WATCH_DISK);
    node->has_far_shim = has_agent(node);
    return !has_agent(node) || remote_call(node->remote, &request, error);
}

bool far_node_set_disk(struct live_node *node, const struct disk_fault *fault, struct error *error)
{
    Access__DiskFault given = ACCESS__DISK_FAULT__INIT;
    given.state = fault->state;
    given.delay_ns = fault->delay_ns;
    given.trap = fault->trap;
    given.trap_at = fault->trap_at;
    Access__Request request = remote_request(ACCESS__VERB__SET_DISK);
    request.disk_fault = &given;
    return require_agent(node, error) && remote_call(node->remote, &request, error);
}

bool far_node_read_disk(struct live_node *node, struct disk_reading *reading, struct error *error)
{
    Access__Request request = remote_request(ACCESS__VERB__READ_DISK);
    const Access__Reply *reply =
        require_agent(node, error) ? remote_call(node->remote, &request, error) : NULL;
    if (reply)
        *reading = (struct disk_reading){reply->disk_writes, reply->flag};
    return reply != NULL;
}

void far_node_note_silence(struct live_node *node, const struct error *why)
{
    struct live *live = node->live;
    struct error unused; /* the remote remembers it */
    if (node->state != NODE_DOWN && has_agent(node))
        ask_agent(node, ACCESS__VERB__AWAIT_END, 0, &unused);
    if (node->state == NODE_DOWN || live->has_lost_node)
        return;
    live->has_lost_node = true;
    error_set(&live->loss, "lost touch with %s at %s: %s", node->name, node->address, why->message);
}

bool far_node_save_log(struct live_node *node, const char *path, struct error *error)
{
    if (!has_agent(node))
        return true;
    struct buffer log = {0};
    Access__Request request = remote_request(ACCESS__VERB__READ_LOG);
    const Access__Reply *reply;
    while ((reply = remote_call(node->remote, &request, error)) && reply->data.len > 0) {
        buffer_append(&log, reply->data.data, reply->data.len);
        request.offset = log.size;
    }
    bool saved = reply && file_write_atomically(path, buffer_bytes(&log), 0644, error);
    buffer_free(&log);
    return saved;
}
