#include "harness/cluster/live/node_config.h"

#include "base/system/file.h"
#include "base/units.h"
#include "base/yaml/write.h"
#include "node/protocols/layout.h"
#include "node/protocols/protocols.h"
#include "proto/net/address.h"

#define HEARTBEAT_NS (500 * MILLISECOND)
#define HEARTBEATS_MISSED 6
#define TIMEOUT_LIMIT_NS (3600 * SECOND)

struct writer {
    const struct topology *topology;
    struct arena arena;
};

static void put_text(struct writer *writer, struct yaml *map, const char *key, const char *text)
{
    yaml_put(&writer->arena, map, key, yaml_new_text(&writer->arena, text));
}

static struct yaml *put_new(struct writer *writer, struct yaml *map, const char *key,
                            enum yaml_kind kind)
{
    struct yaml *value = yaml_new(&writer->arena, kind);
    yaml_put(&writer->arena, map, key, value);
    return value;
}

static void put_duration(struct writer *writer, struct yaml *map, const char *key, int64_t time_ns)
{
    struct buffer text = {.allocator = &writer->arena.allocator};
    units_format_duration(&text, time_ns);
    put_text(writer, map, key, buffer_text(&text));
}

/* A link is shaped where the node that is dialled runs, so that is where the proxy is. */
static const char *dial_address(struct writer *writer, size_t node, size_t other,
                                const struct links *links)
{
    const struct node_settings *target = &writer->topology->settings[other];
    if (!target->address)
        return arena_printf(&writer->arena, "127.0.0.1:%u",
                            links_at(links, node, other)->dial_port);
    return address_beside(target->address, target->has_agent ? PORT_STEP_FIRST_ROUTE + node : 0,
                          &writer->arena);
}

static void put_peers(struct writer *writer, struct yaml *root, size_t node,
                      const struct links *links)
{
    const struct topology *topology = writer->topology;
    struct arena *arena = &writer->arena;
    struct yaml *members = put_new(writer, root, "members", YAML_LIST);
    struct yaml *peers = put_new(writer, root, "peers", YAML_LIST);
    for (size_t other = 0; other < topology->node_count; other++) {
        yaml_append(arena, members, yaml_new_text(arena, topology->names[other]));
        if (!topology_adjacent(topology, node, other))
            continue;
        struct yaml *peer = yaml_new(arena, YAML_MAP);
        yaml_append(arena, peers, peer);
        put_text(writer, peer, "name", topology->names[other]);
        if (topology_dials(topology, node, other))
            put_text(writer, peer, "address", dial_address(writer, node, other, links));
        if (!topology_has_edge(topology, other, node))
            put_text(writer, peer, "pull", "false");
        if (!topology_has_edge(topology, node, other))
            put_text(writer, peer, "serve", "false");
    }
}

static void put_options(struct writer *writer, struct yaml *root)
{
    const struct topology *topology = writer->topology;
    const struct core_type *core = topology->core;
    struct arena *arena = &writer->arena;
    yaml_put(arena, root, "options", protocol_write_options(core, topology->options, arena));
    struct yaml *all = yaml_new(arena, YAML_MAP);
    for (size_t node = 0; core->node_option_count && node < topology->node_count; node++)
        yaml_put(arena, all, topology->names[node],
                 protocol_write_node_options(core, topology->node_options[node],
                                             topology->settings[node].given_options, arena));
    if (all->count)
        yaml_put(arena, root, "node_options", all);
    struct core_config layout = topology_layout(topology);
    if (layout.bus_count)
        yaml_put(arena, root, "buses", layout_write_buses(&layout, arena));
}

/* One machine carries every heartbeat, so a dense cluster beats more slowly: a thousand pairs a
 * second at most. A slow link must not look like a dead one. */
static void put_timing(struct writer *writer, struct yaml *root)
{
    const struct topology *topology = writer->topology;
    int64_t heartbeat_ns = MAX(HEARTBEAT_NS, (int64_t)links_count_pairs(topology) * MILLISECOND);
    int64_t latency_ns = 0;
    for (size_t i = 0; i < topology->node_count * topology->node_count; i++)
        latency_ns = MAX(latency_ns, topology->links[i].latency_ns);
    put_duration(writer, root, "heartbeat", heartbeat_ns);
    put_duration(writer, root, "timeout",
                 HEARTBEATS_MISSED * heartbeat_ns + 4 * MIN(latency_ns, TIMEOUT_LIMIT_NS));
}

static struct yaml *compose(struct writer *writer, const struct node_plan *plan)
{
    struct yaml *root = yaml_new(&writer->arena, YAML_MAP);
    put_text(writer, root, "format", "1");
    put_text(writer, root, "name", writer->topology->names[plan->node]);
    put_text(writer, root, "protocol", writer->topology->core->name);
    put_text(writer, root, "directory", plan->directory ? plan->directory : ".");
    if (plan->listen)
        put_text(writer, root, "listen", plan->listen);
    if (plan->access)
        put_text(writer, root, "access", plan->access);
    struct yaml *tls = put_new(writer, root, "tls", YAML_MAP);
    put_text(writer, tls, "authority", plan->identity.authority);
    put_text(writer, tls, "certificate", plan->identity.certificate);
    put_text(writer, tls, "key", plan->identity.key);
    put_peers(writer, root, plan->node, plan->links);
    put_options(writer, root);
    put_timing(writer, root);
    return root;
}

bool node_config_write(const char *path, const struct node_plan *plan, struct error *error)
{
    struct writer writer = {.topology = plan->topology};
    arena_init(&writer.arena, NULL);
    struct buffer text = {.allocator = &writer.arena.allocator};
    buffer_append_text(&text, "# replibed makes this from the topology, anew each time.\n");
    yaml_write(&text, compose(&writer, plan));
    bool written = file_write_atomically(path, buffer_bytes(&text), 0644, error);
    arena_clear(&writer.arena);
    return written;
}
