#include "harness/scenario/topology.h"

#include <string.h>

#include "base/array.h"
#include "base/suggest.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "harness/scenario/form.h"
#include "harness/scenario/mentions.h"
#include "harness/scenario/overrides.h"
#include "harness/scenario/selection.h"
#include "harness/scenario/topology_nodes.h"
#include "harness/scenario/values.h"
#include "node/protocols/layout.h"
#include "node/protocols/protocols.h"

enum shape {
    SHAPE_MESH,
    SHAPE_LINE,
    SHAPE_STAR,
    SHAPE_RING,
    SHAPE_TREE,
    SHAPE_COUNT,
};

static const char *const shape_names[SHAPE_COUNT] = {"mesh", "line", "star", "ring", "tree"};

static const struct {
    const char *key;
    enum wiring wiring;
} wiring_keys[] = {{"shape", WIRING_SHAPE}, {"edges", WIRING_SHAPE}, {"buses", WIRING_BUSES}};

static const struct form *build_protocol(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    ARRAY(const char *) names = {0};
    for (size_t i = 0; protocol_at(i); i++)
        *ARRAY_ADD(&arena->allocator, &names) = protocol_at(i)->core->name;
    return form_keep(FORM(WORD, .words = names.items, .word_count = names.count), arena);
}

static const struct form *build_options(const struct protocol *protocol, struct arena *arena)
{
    struct key_list keys = {0};
    key_list_add_options(&keys, protocol->core->options, protocol->core->option_count, arena);
    return key_list_form(&keys, arena);
}

static const struct key topology_keys[] = {
    KEY("protocol", FORM(BUILT, .name = "protocol", .build = build_protocol),
        "what the nodes run; folder by default"),
    NEEDED_KEY("nodes", &topology_nodes_form,
               "their names, their count, or a map from name to settings"),
    KEY("shape", FORM(WORD, .words = shape_names, .word_count = SHAPE_COUNT),
        "who is joined to whom, both ways; mesh by default"),
    KEY("edges", LIST_OF(FORM(LIST, .item = &form_node, .least = 2, .most = 2)),
        "in place of a shape: [[FROM, TO], ...], each one way"),
    KEY("buses", LIST_OF(FORM(LIST, .item = &form_node, .least = 2)),
        "lists of nodes that are all joined, as in [[app, l1], [l1, disk]]"),
    KEY("link", &link_change_form, "figures for each direction of every link"),
    KEY("links", LIST_OF(&link_form), "figures for some links"),
    KEY("options", FORM(BUILT, .name = "options", .build = build_options), "the protocol's"),
    KEY("tool", &form_any, "the description or the settings of another sync tool"),
    {0},
};

static const struct form *build_topology(const struct protocol *protocol, struct arena *arena)
{
    struct key_list keys = {0};
    for (const struct key *row = topology_keys; row->name; row++) {
        struct key key = *row;
        if (strcmp(key.name, "tool") == 0)
            key.form = protocol->tool_form;
        for (size_t i = 0; i < COUNT_OF(wiring_keys); i++) {
            if (strcmp(wiring_keys[i].key, key.name) == 0 &&
                wiring_keys[i].wiring != protocol->wiring)
                key.form = NULL;
        }
        if (key.form)
            key_list_add(&keys, key, arena);
    }
    return key_list_form(&keys, arena);
}

const struct form topology_form = {FORM_BUILT, "topology", .build = build_topology};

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

static bool parse_buses(struct topology *topology, const struct yaml *map, struct arena *arena,
                        struct error *error)
{
    struct core_config layout = topology_layout(topology);
    if (!yaml_require(map, "this protocol's topology", "buses", error) ||
        !layout_read_buses(&layout, yaml_get(map, "buses"), arena, error))
        return false;
    topology->buses = layout.buses;
    topology->bus_count = layout.bus_count;
    for (size_t i = 0; i < layout.bus_count; i++) {
        const size_t *members = layout.buses[i].members, count = layout.buses[i].member_count;
        for (size_t pair = 0; pair < count * count; pair++) {
            size_t from = members[pair / count], to = members[pair % count];
            topology->edges[from * topology->node_count + to] = from != to;
        }
    }
    return true;
}

static bool parse_wiring(struct topology *topology, const struct yaml *map, struct arena *arena,
                         struct error *error)
{
    static const char *const ways[] = {[WIRING_SHAPE] = "give 'shape' or 'edges'",
                                       [WIRING_BUSES] = "give 'buses'",
                                       [WIRING_DERIVED] = "it joins its nodes by itself"};
    enum wiring wiring = topology->protocol->wiring;
    for (size_t i = 0; i < COUNT_OF(wiring_keys); i++) {
        const struct yaml *given = yaml_get(map, wiring_keys[i].key);
        if (given && wiring_keys[i].wiring != wiring)
            return position_error(given->position, error, "the protocol %s takes no '%s': %s",
                                  topology->core->name, wiring_keys[i].key, ways[wiring]);
    }
    if (wiring == WIRING_BUSES)
        return parse_buses(topology, map, arena, error);
    return wiring == WIRING_DERIVED || parse_edges(topology, map, error);
}

static bool complete(struct topology *topology, const struct yaml *map, const struct yaml *steps,
                     struct arena *arena, struct error *error)
{
    const struct yaml *tool = yaml_get(map, "tool");
    if (tool && !topology->protocol->host_tool)
        return position_error(tool->position, error,
                              "the protocol %s takes no 'tool'; did you mean protocol: command?",
                              topology->core->name);
    if (!topology->protocol->complete_topology)
        return true;
    struct mentions mentions = {0};
    mentions_in_links(&mentions, yaml_get(map, "links"), arena);
    mentions_in_steps(&mentions, steps, arena);
    struct topology_source source = {map, mentions.items, mentions.count, arena};
    return topology->protocol->complete_topology(topology, &source, error);
}

static bool parse_link(struct topology *topology, const struct yaml *map, struct arena *arena,
                       struct error *error)
{
    struct link_choice choice = {0};
    struct link_change change;
    if (!link_choice_parse(map, topology, &choice, arena, error) ||
        !link_change_parse(map, &change, error))
        return false;
    size_t from, to;
    for (size_t pair = 0; link_choice_pair(&choice, topology, pair, &from, &to); pair++) {
        if (from != to)
            link_change_apply(&change, &topology->links[from * topology->node_count + to]);
    }
    return true;
}

static bool parse_links(struct topology *topology, const struct yaml *map, struct arena *arena,
                        struct error *error)
{
    const struct yaml *every = yaml_get(map, "link"), *some = yaml_get(map, "links");
    topology->links =
        arena_new(arena, topology->node_count * topology->node_count, sizeof *topology->links);
    if (!key_table_check(every, "link", link_change_form.keys, error) ||
        (every && !parse_link(topology, every, arena, error)) ||
        !yaml_expect(some, YAML_LIST, "links", error))
        return false;
    for (size_t i = 0; i < value_item_count(some); i++) {
        if (!key_table_check(value_item(some, i), "a link", link_keys, error) ||
            !parse_link(topology, value_item(some, i), arena, error))
            return false;
    }
    return true;
}

bool topology_parse_protocol(struct topology *topology, const struct yaml *map, struct error *error)
{
    const struct yaml *given = yaml_get(map, "protocol");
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
    *topology = (struct topology){0};
    if (!yaml_expect(map, YAML_MAP, "a topology", error) ||
        (overrides && !(map = overrides_apply(overrides, map, arena, error))) ||
        !topology_parse_protocol(topology, map, error) ||
        !key_table_check(map, "topology", topology_keys, error) ||
        !key_table_require(map, "a topology", topology_keys, error) ||
        !topology_nodes_parse(topology, yaml_get(map, "nodes"), arena, error) ||
        !parse_wiring(topology, map, arena, error))
        return false;
    topology->options =
        protocol_read_options(topology->core, yaml_get(map, "options"), arena, error);
    return topology->options &&
           complete(topology, map, overrides ? overrides->steps : NULL, arena, error) &&
           parse_links(topology, map, arena, error);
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
    yaml_put(arena, map, "nodes", topology_nodes_to_yaml(topology, arena));
    struct core_config layout = topology_layout(topology);
    if (topology->protocol->wiring == WIRING_SHAPE)
        write_edges(topology, map, arena);
    else if (topology->protocol->wiring == WIRING_BUSES)
        yaml_put(arena, map, "buses", layout_write_buses(&layout, arena));
    write_links(topology, map, arena);
    yaml_put(arena, map, "options",
             protocol_write_options(topology->core, topology->options, arena));
    if (topology->tool_source)
        yaml_put(arena, map, "tool", (struct yaml *)topology->tool_source);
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

bool topology_require_own_nodes(const struct topology *topology, const char *who,
                                struct error *error)
{
    return !topology->protocol->host_tool ||
           error_input(error, "the protocol %s runs real programs on this machine, so not with %s",
                       topology->core->name, who);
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

bool topology_takes_calls(const struct topology *topology, size_t node)
{
    const struct protocol *protocol = topology->protocol;
    return !protocol->core->has_folder &&
           (!protocol->takes_calls || protocol->takes_calls(topology, node));
}

bool topology_validate(const struct topology *topology, struct error *error)
{
    if (!topology->protocol->complete_topology)
        return true;
    struct arena arena;
    arena_init(&arena, NULL);
    struct topology again;
    const struct yaml *map = topology_to_yaml(topology, &arena);
    bool ok = topology_parse(&again, map, NULL, &arena, error);
    if (ok) {
        struct buffer before = {.allocator = &arena.allocator}, after = before;
        yaml_write(&before, map);
        yaml_write(&after, topology_to_yaml(&again, &arena));
        size_t size = topology->node_count * topology->node_count * sizeof *topology->edges;
        ok = (bytes_compare(buffer_bytes(&before), buffer_bytes(&after)) == 0 &&
              memcmp(topology->edges, again.edges, size) == 0) ||
             error_input(error, "the protocol %s would complete this topology differently",
                         topology->core->name);
    }
    arena_clear(&arena);
    return ok;
}
