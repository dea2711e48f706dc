#include "harness/scenario/topology.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/suggest.h"
#include "base/yaml/access.h"
#include "harness/scenario/overrides.h"
#include "harness/scenario/selection.h"
#include "harness/scenario/values.h"
#include "node/protocols/protocols.h"
#include "proto/net/address.h"

enum {
    LONGEST_NAME = 48
};

enum shape {
    SHAPE_MESH,
    SHAPE_LINE,
    SHAPE_STAR,
    SHAPE_RING,
    SHAPE_TREE,
    SHAPE_COUNT,
};

static const char *const shape_names[SHAPE_COUNT] = {"mesh", "line", "star", "ring", "tree"};

/* Every shape has its edges in both directions. */
static bool shape_joins(enum shape shape, size_t one, size_t other, size_t count)
{
    size_t low = MIN(one, other), high = MAX(one, other);
    if (low == high)
        return false;
    switch (shape) {
    case SHAPE_LINE:
        return high == low + 1;
    case SHAPE_RING:
        return high == low + 1 || high == low + count - 1;
    case SHAPE_STAR:
        return low == 0;
    case SHAPE_TREE:
        return low == (high - 1) / 2;
    default:
        return true;
    }
}

static void make_room(struct topology *topology, size_t count, struct arena *arena)
{
    topology->node_count = count;
    topology->names = arena_new(arena, count, sizeof *topology->names);
    topology->settings = arena_new(arena, count, sizeof *topology->settings);
    topology->edges = arena_new(arena, count * count, sizeof *topology->edges);
    topology->links = arena_new(arena, count * count, sizeof *topology->links);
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

static bool parse_settings(struct topology *topology, size_t node, const struct yaml *map,
                           struct error *error)
{
    static const char *const keys[] = {"unprivileged", "address", "agent", NULL};
    struct node_settings *settings = &topology->settings[node];
    const struct yaml *given = yaml_get(map, "address");
    const char *address = NULL;
    bool has_agent = false;
    if (map->kind == YAML_NOTHING)
        return true;
    if (!yaml_check_keys(map, "a node's settings", keys, error) ||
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

static bool parse_nodes(struct topology *topology, const struct yaml *nodes, struct arena *arena,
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
        if (is_counted) {
            topology->names[node] = arena_printf(arena, "n%zu", node + 1);
            continue;
        }
        const struct yaml_item *item = &nodes->items[node];
        if (!parse_name(topology, node, item->key ? item->key : item->value, error) ||
            (item->key && !parse_settings(topology, node, item->value, error)))
            return false;
    }
    return true;
}

static bool parse_edges(struct topology *topology, const struct yaml *map, struct error *error)
{
    const struct yaml *edges = yaml_get(map, "edges"), *shape_name = yaml_get(map, "shape");
    size_t count = topology->node_count, shape = SHAPE_MESH;
    if (edges && shape_name)
        return position_error(shape_name->position, error, "give 'shape' or 'edges', not both");
    if (!yaml_as_choice(shape_name, shape_names, SHAPE_COUNT, "shape", &shape, error) ||
        !yaml_expect(edges, YAML_LIST, "edges", error))
        return false;
    if (!edges) {
        for (size_t i = 0; i < count * count; i++)
            topology->edges[i] = shape_joins((enum shape)shape, i / count, i % count, count);
        return true;
    }
    ARRAY_EACH (item, edges) {
        const struct yaml *edge = item->value;
        size_t from = 0, to = 0;
        if (edge->kind != YAML_LIST || edge->count != 2)
            return position_error(edge->position, error, "an edge is a pair, [FROM, TO]");
        if (!node_parse(edge->items[0].value, topology, &from, error) ||
            !node_parse(edge->items[1].value, topology, &to, error))
            return false;
        if (from == to)
            return position_error(edge->position, error, "an edge joins two different nodes");
        topology->edges[from * count + to] = true;
    }
    return true;
}

static bool parse_link(struct topology *topology, const struct yaml *map, struct arena *arena,
                       struct error *error)
{
    struct link_choice choice = {0};
    struct link_change change;
    if (!link_choice_parse(map, topology, &choice, arena, error) ||
        !link_change_parse(map, &change, error))
        return false;
    size_t count = topology->node_count;
    for (size_t from = 0; from < count; from++) {
        if (!node_list_covers(&choice.between, from) || !node_list_covers(&choice.from, from))
            continue;
        for (size_t to = 0; to < count; to++) {
            if (link_choice_covers(&choice, from, to))
                link_change_apply(&change, &topology->links[from * count + to]);
        }
    }
    return true;
}

static bool parse_links(struct topology *topology, const struct yaml *map, struct arena *arena,
                        struct error *error)
{
    static const char *const figures[] = {LINK_CHANGE_KEYS, NULL};
    static const char *const keys[] = {LINK_CHOICE_KEYS, LINK_CHANGE_KEYS, NULL};
    const struct yaml *every = yaml_get(map, "link"), *some = yaml_get(map, "links");
    if (!yaml_check_keys(every, "link", figures, error) ||
        (every && !parse_link(topology, every, arena, error)) ||
        !yaml_expect(some, YAML_LIST, "links", error))
        return false;
    for (size_t i = 0; i < value_item_count(some); i++) {
        if (!yaml_check_keys(value_item(some, i), "a link", keys, error) ||
            !parse_link(topology, value_item(some, i), arena, error))
            return false;
    }
    return true;
}

static bool parse_protocol(struct topology *topology, const struct yaml *given, struct error *error)
{
    const char *name = protocol_at(0)->core->name;
    if (!yaml_as_text(given, &name, error))
        return false;
    topology->protocol = protocol_named(name, error);
    if (!topology->protocol)
        return position_blame(given->position, error);
    topology->core = topology->protocol->core;
    return true;
}

bool topology_parse(struct topology *topology, const struct yaml *map,
                    const struct overrides *overrides, struct arena *arena, struct error *error)
{
    static const char *const keys[] = {"protocol", "nodes", "shape",   "edges",
                                       "link",     "links", "options", NULL};
    *topology = (struct topology){0};
    if (!yaml_expect(map, YAML_MAP, "a topology", error) ||
        (overrides && !(map = overrides_apply(overrides, map, arena, error))) ||
        !parse_protocol(topology, yaml_get(map, "protocol"), error) ||
        !yaml_check_keys(map, "topology", keys, error) ||
        !yaml_require(map, "a topology", "nodes", error) ||
        !parse_nodes(topology, yaml_get(map, "nodes"), arena, error) ||
        !parse_edges(topology, map, error) || !parse_links(topology, map, arena, error))
        return false;
    topology->options =
        protocol_read_options(topology->core, yaml_get(map, "options"), arena, error);
    return topology->options != NULL;
}

static struct yaml *nodes_to_yaml(const struct topology *topology, struct arena *arena)
{
    struct yaml *list = yaml_new(arena, YAML_LIST), *map = yaml_new(arena, YAML_MAP);
    bool has_settings = false;
    for (size_t node = 0; node < topology->node_count; node++) {
        struct yaml *settings = yaml_new(arena, YAML_MAP);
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

static void write_edges(const struct topology *topology, struct yaml *map, struct arena *arena)
{
    size_t count = topology->node_count;
    for (enum shape shape = 0; shape < SHAPE_COUNT; shape++) {
        size_t i = 0;
        while (i < count * count &&
               topology->edges[i] == shape_joins(shape, i / count, i % count, count))
            i++;
        if (i == count * count) {
            yaml_put(arena, map, "shape", yaml_new_text(arena, shape_names[shape]));
            return;
        }
    }
    struct yaml *edges = yaml_new(arena, YAML_LIST);
    for (size_t i = 0; i < count * count; i++) {
        struct node_list pair = {(size_t[]){i / count, i % count}, 2, 2};
        if (topology->edges[i])
            yaml_append(arena, edges, node_list_to_yaml(&pair, topology, arena));
    }
    yaml_put(arena, map, "edges", edges);
}

/* The first link's shape is written for all, and then each direction that differs from it. */
static void write_links(const struct topology *topology, struct yaml *map, struct arena *arena)
{
    struct yaml *every = yaml_new(arena, YAML_MAP), *some = yaml_new(arena, YAML_LIST);
    const struct link_shape *usual = NULL;
    for (size_t i = 0; i < topology->node_count * topology->node_count; i++) {
        size_t from = i / topology->node_count, to = i % topology->node_count;
        if (!topology_adjacent(topology, from, to))
            continue;
        struct link_change change =
            link_change_between(usual ? usual : &(struct link_shape){0}, &topology->links[i]);
        if (!usual) {
            usual = &topology->links[i];
            link_change_write(&change, every, arena);
        } else if (!link_change_is_empty(&change)) {
            struct yaml *link = yaml_new(arena, YAML_MAP);
            struct link_choice choice = {.from = {&from, 1, 1}, .to = {&to, 1, 1}};
            link_choice_write(&choice, topology, link, arena);
            link_change_write(&change, link, arena);
            yaml_append(arena, some, link);
        }
    }
    if (every->count > 0)
        yaml_put(arena, map, "link", every);
    if (some->count > 0)
        yaml_put(arena, map, "links", some);
}

struct yaml *topology_to_yaml(const struct topology *topology, struct arena *arena)
{
    struct yaml *map = yaml_new(arena, YAML_MAP);
    yaml_put(arena, map, "protocol", yaml_new_text(arena, topology->core->name));
    yaml_put(arena, map, "nodes", nodes_to_yaml(topology, arena));
    write_edges(topology, map, arena);
    write_links(topology, map, arena);
    yaml_put(arena, map, "options",
             protocol_write_options(topology->core, topology->options, arena));
    return map;
}

bool topology_find(const struct topology *topology, const char *name, size_t *node,
                   struct error *error)
{
    return suggest_choose(name, topology->names, topology->node_count, "node", node, error);
}

bool topology_require_local(const struct topology *topology, const char *who, struct error *error)
{
    for (size_t node = 0; node < topology->node_count; node++) {
        if (topology->settings[node].address)
            return position_error(topology->settings[node].position, error,
                                  "%s has an address, but %s places every node itself",
                                  topology->names[node], who);
    }
    return true;
}

bool topology_dials(const struct topology *topology, size_t one, size_t other)
{
    bool one_is_far = topology->settings[one].address;
    bool other_is_far = topology->settings[other].address;
    return topology_adjacent(topology, one, other) &&
           (one_is_far == other_is_far ? one > other : other_is_far);
}

int64_t topology_option(const struct topology *topology, const char *name)
{
    for (size_t i = 0; i < topology->core->option_count; i++) {
        if (strcmp(topology->core->options[i].name, name) == 0)
            return topology->options[i];
    }
    return 0;
}

struct topology topology_without_node(const struct topology *topology, size_t node,
                                      struct arena *arena)
{
    struct topology copy = *topology;
    make_room(&copy, topology->node_count - 1, arena);
    for (size_t from = 0; from < copy.node_count; from++) {
        size_t old_from = from + (from >= node);
        copy.names[from] = topology->names[old_from];
        copy.settings[from] = topology->settings[old_from];
        for (size_t to = 0; to < copy.node_count; to++) {
            size_t old = old_from * topology->node_count + to + (to >= node);
            copy.edges[from * copy.node_count + to] = topology->edges[old];
            copy.links[from * copy.node_count + to] = topology->links[old];
        }
    }
    return copy;
}
