#include "harness/scenario/topology_nodes.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "node/protocols/protocols.h"
#include "proto/net/address.h"

enum {
    LONGEST_NAME = 48
};

static const struct key setting_keys[] = {
    KEY("unprivileged", &form_truth, "file modes bind it, even if the harness runs as root"),
    KEY("address", &form_text, "HOST:PORT, for a node on another host"),
    KEY("agent", &form_truth, "an agent at that address runs it"),
    {0},
};

static const struct form *build_settings(const struct protocol *protocol, struct arena *arena)
{
    const struct core_type *core = protocol->core;
    struct key_list keys = {0};
    key_list_add_options(&keys, core->node_options, core->node_option_count, arena);
    key_list_add_all(&keys, setting_keys, arena);
    return key_list_form(&keys, arena);
}

#define NODE_COUNTS .least = 1, .most = TOPOLOGY_MAX_NODES

const struct form topology_nodes_form = {
    FORM_EITHER, "members",
    FORM_PARTS(FORM(LIST, .item = &form_node, NODE_COUNTS), FORM(COUNT, NODE_COUNTS),
               FORM(TABLE, .item = EITHER(BUILT_BY(build_settings), &form_nothing), NODE_COUNTS))};

static void make_room(struct topology *topology, size_t count, struct arena *arena)
{
    topology->node_count = count;
    topology->names = arena_new(arena, count, sizeof *topology->names);
    topology->settings = arena_new(arena, count, sizeof *topology->settings);
    topology->node_options = arena_new(arena, count, sizeof *topology->node_options);
    topology->edges = arena_new(arena, count * count, sizeof *topology->edges);
}

static bool parse_name(struct topology *topology, size_t node, const struct yaml *given,
                       struct error *error)
{
    const char *name = "";
    if (!yaml_expect(given, YAML_TEXT, "a node's name", error) ||
        !yaml_as_text(given, &name, error))
        return false;
    bool is_safe = isalnum((unsigned char)name[0]) && strlen(name) <= LONGEST_NAME;
    for (const char *letter = name; *letter; letter++)
        is_safe &= isalnum((unsigned char)*letter) || *letter == '-' || *letter == '_';
    if (!is_safe)
        return position_error(given->position, error,
                              "a node's name starts with a letter or a digit, goes on with those, "
                              "'-' and '_', and has at most %d characters",
                              LONGEST_NAME);
    for (size_t other = 0; other < node; other++) {
        if (strcasecmp(topology->names[other], name) == 0)
            return position_error(given->position, error, "there is already a node named %s",
                                  topology->names[other]);
    }
    topology->names[node] = name;
    topology->settings[node].named_at = given->position;
    return true;
}

bool topology_place(struct topology *topology, size_t node, const char *address, bool has_agent,
                    struct error *error)
{
    struct address parts;
    if (!address_parse(address, &parts, error))
        return false;
    size_t port = strtoul(parts.port, NULL, 10);
    size_t more = has_agent ? PORT_STEP_ACCESS + topology->node_count : PORT_STEP_ACCESS;
    if (port == 0 || port + more > UINT16_MAX)
        return error_input(error, "the port of '%s' must be from 1 to %zu", address,
                           UINT16_MAX - more);
    topology->settings[node].address = address;
    topology->settings[node].has_agent = has_agent;
    return true;
}

/* `map` may be NULL. */
static bool parse_settings(struct topology *topology, size_t node, const struct yaml *map,
                           struct arena *arena, struct error *error)
{
    struct node_settings *settings = &topology->settings[node];
    const struct yaml *given = yaml_get(map, "address");
    const char *address = NULL;
    bool has_agent = false;
    const struct core_type *core = topology->core;
    topology->node_options[node] = protocol_read_node_options(
        core, map, map ? key_table_names(setting_keys, arena) : NULL, arena, error);
    for (size_t i = 0; i < core->node_option_count; i++)
        settings->given_options |= yaml_get(map, core->node_options[i].name) ? UINT32_C(1) << i : 0;
    if (!topology->node_options[node] ||
        !yaml_as_bool(yaml_get(map, "unprivileged"), &settings->unprivileged, error) ||
        !yaml_as_bool(yaml_get(map, "agent"), &has_agent, error) ||
        !yaml_as_text(given, &address, error))
        return false;
    if (!given)
        return !has_agent || yaml_require(map, "a node with an agent", "address", error);
    settings->position = given->position;
    return topology_place(topology, node, address, has_agent, error) ||
           position_blame(given->position, error);
}

bool topology_nodes_parse(struct topology *topology, const struct yaml *nodes, struct arena *arena,
                          struct error *error)
{
    uint64_t count = nodes->count;
    bool is_counted = nodes->kind == YAML_TEXT;
    if (is_counted && !yaml_as_count(nodes, &count, error))
        return position_error(nodes->position, error,
                              "nodes must be a count, a list such as [a, b], or a map");
    if (count < 1 || count > TOPOLOGY_MAX_NODES)
        return position_error(nodes->position, error, "a topology has from 1 to %d nodes",
                              TOPOLOGY_MAX_NODES);
    make_room(topology, count, arena);
    for (size_t node = 0; node < count; node++) {
        const struct yaml_item *item = is_counted ? NULL : &nodes->items[node];
        if (is_counted) {
            topology->names[node] = arena_printf(arena, "n%zu", node + 1);
            topology->settings[node].named_at = nodes->position;
        } else if (!parse_name(topology, node, item->key ? item->key : item->value, error)) {
            return false;
        }
        if (!parse_settings(topology, node, item && item->key ? item->value : NULL, arena, error))
            return false;
    }
    return true;
}

struct yaml *topology_nodes_to_yaml(const struct topology *topology, struct arena *arena)
{
    struct yaml *list = yaml_new(arena, YAML_LIST), *map = yaml_new(arena, YAML_MAP);
    bool has_settings = false;
    for (size_t node = 0; node < topology->node_count; node++) {
        struct yaml *settings =
            protocol_write_node_options(topology->core, topology->node_options[node],
                                        topology->settings[node].given_options, arena);
        if (topology->settings[node].unprivileged)
            yaml_put(arena, settings, "unprivileged", yaml_new_text(arena, "true"));
        if (topology->settings[node].address)
            yaml_put(arena, settings, "address",
                     yaml_new_text(arena, topology->settings[node].address));
        if (topology->settings[node].has_agent)
            yaml_put(arena, settings, "agent", yaml_new_text(arena, "true"));
        has_settings |= settings->count > 0;
        yaml_put(arena, map, topology->names[node], settings);
        yaml_append(arena, list, yaml_new_text(arena, topology->names[node]));
    }
    return has_settings ? map : list;
}

/* Gives the copy room for `count` nodes, and the original's nodes but `skipped`. */
static struct topology resized(const struct topology *topology, size_t count, size_t skipped,
                               struct arena *arena)
{
    struct topology copy = *topology;
    size_t kept = MIN(count, topology->node_count);
    make_room(&copy, count, arena);
    if (topology->links)
        copy.links = arena_new(arena, count * count, sizeof *copy.links);
    for (size_t from = 0; from < kept; from++) {
        size_t old_from = from + (from >= skipped);
        copy.names[from] = topology->names[old_from];
        copy.settings[from] = topology->settings[old_from];
        copy.node_options[from] = topology->node_options[old_from];
        for (size_t to = 0; to < kept; to++) {
            size_t old = old_from * topology->node_count + to + (to >= skipped);
            copy.edges[from * count + to] = topology->edges[old];
            if (topology->links)
                copy.links[from * count + to] = topology->links[old];
        }
    }
    return copy;
}

bool topology_add_node(struct topology *topology, const char *name,
                       const struct topology_source *source, struct error *error)
{
    size_t node = topology->node_count;
    struct yaml *given = yaml_new_text(source->arena, name);
    given->position = topology_blame(source, NULL);
    if (node == TOPOLOGY_MAX_NODES)
        return position_error(given->position, error,
                              "%s must be added, but a topology has at most %d nodes", name,
                              TOPOLOGY_MAX_NODES);
    *topology = resized(topology, node + 1, SIZE_MAX, source->arena);
    return parse_name(topology, node, given, error) &&
           parse_settings(topology, node, NULL, source->arena, error);
}

struct position topology_blame(const struct topology_source *source, const char *option)
{
    const struct yaml *given = option ? yaml_get(yaml_get(source->map, "options"), option) : NULL;
    return (given ? given : yaml_get(source->map, "nodes"))->position;
}

void topology_set_node_option(struct topology *topology, size_t node, size_t option, int64_t value)
{
    topology->node_options[node][option] = value;
    topology->settings[node].given_options |= UINT32_C(1) << option;
}

bool topology_node_option_is_given(const struct topology *topology, size_t node, size_t option)
{
    return topology->settings[node].given_options >> option & 1;
}

struct topology topology_without_node(const struct topology *topology, size_t node,
                                      struct arena *arena)
{
    struct topology copy = resized(topology, topology->node_count - 1, node, arena);
    struct bus *buses = arena_new(arena, topology->bus_count, sizeof *buses);
    copy.buses = buses;
    copy.bus_count = 0;
    for (size_t i = 0; i < topology->bus_count; i++) {
        const struct bus *old = &topology->buses[i];
        size_t *members = arena_new(arena, old->member_count, sizeof *members), count = 0;
        for (size_t k = 0; k < old->member_count; k++) {
            if (old->members[k] != node)
                members[count++] = old->members[k] - (old->members[k] > node);
        }
        if (count > 1)
            buses[copy.bus_count++] = (struct bus){members, count};
    }
    return copy;
}
