#include "harness/scenario/selection.h"

#include "base/array.h"
#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "harness/scenario/values.h"

enum {
    CHOICE_KEY_COUNT = 3
};

static const struct key latency_keys[] = {
    KEY("normal", FORM(LIST, .item = &form_duration, .least = 2, .most = 2), "[MEAN, DEVIATION]"),
    KEY("exponential", &form_duration, "the mean"),
    {0},
};

/* Those of a choice come first. */
static const struct key all_keys[] = {
    KEY("between", FORM(LIST, .item = &form_node, .least = 2), "both ways among these nodes"),
    KEY("from", &form_nodes, "one way, from these; by default, from all"),
    KEY("to", &form_nodes, "one way, to these; by default, to all"),
    KEY("latency", EITHER(&form_duration, FORM(MAP, .keys = latency_keys, .least = 1, .most = 1)),
        "one way: a duration, or a distribution"),
    KEY("jitter", &form_duration, "adds a uniform draw from minus to plus this"),
    KEY("bandwidth", &form_bandwidth, "a rate, or unlimited"),
    KEY("loss", &form_share, "the share of segments that wait for a retransmission"),
    {0},
};

const struct key *const link_keys = all_keys;
const struct form link_form = {FORM_MAP, "link", .keys = all_keys};
const struct form link_change_form = {FORM_MAP, "figures", .keys = all_keys + CHOICE_KEY_COUNT};

struct node_list node_list_of(struct arena *arena, size_t node)
{
    struct node_list list = {arena_new(arena, 1, sizeof(size_t)), 1, 1};
    list.items[0] = node;
    return list;
}

bool node_list_covers(const struct node_list *list, size_t node)
{
    ARRAY_EACH (item, list) {
        if (*item == node)
            return true;
    }
    return list->count == 0;
}

size_t node_list_draw(const struct node_list *list, const struct topology *topology,
                      struct random *random)
{
    return list->count ? list->items[random_below(random, list->count)]
                       : random_below(random, topology->node_count);
}

bool node_parse(const struct yaml *name, const struct topology *topology, size_t *node,
                struct error *error)
{
    return yaml_expect(name, YAML_TEXT, "a node's name", error) &&
           yaml_as_choice(name, topology->names, topology->node_count, "node", node, error);
}

bool node_list_parse(const struct yaml *names, const struct topology *topology,
                     struct node_list *list, struct arena *arena, struct error *error)
{
    if (names && value_item_count(names) == 0)
        return position_error(names->position, error, "name at least one node");
    for (size_t i = 0; i < value_item_count(names); i++) {
        size_t node = 0;
        if (!node_parse(value_item(names, i), topology, &node, error))
            return false;
        if (list->count > 0 && node_list_covers(list, node))
            return position_error(value_item(names, i)->position, error, "%s is named twice",
                                  topology->names[node]);
        *ARRAY_ADD(&arena->allocator, list) = node;
    }
    return true;
}

struct yaml *node_list_to_yaml(const struct node_list *list, const struct topology *topology,
                               struct arena *arena)
{
    if (list->count == 1)
        return yaml_new_text(arena, topology->names[list->items[0]]);
    struct yaml *names = yaml_new(arena, YAML_LIST);
    ARRAY_EACH (node, list)
        yaml_append(arena, names, yaml_new_text(arena, topology->names[*node]));
    return names;
}

bool link_choice_covers(const struct link_choice *choice, size_t from, size_t to)
{
    return from != to && node_list_covers(&choice->between, from) &&
           node_list_covers(&choice->between, to) && node_list_covers(&choice->from, from) &&
           node_list_covers(&choice->to, to);
}

bool link_choice_pair(const struct link_choice *choice, const struct topology *topology,
                      size_t index, size_t *from, size_t *to)
{
    const struct node_list *senders = choice->between.count ? &choice->between : &choice->from;
    const struct node_list *receivers = choice->between.count ? &choice->between : &choice->to;
    size_t width = receivers->count ? receivers->count : topology->node_count;
    size_t row = index / width, column = index % width;
    if (row >= (senders->count ? senders->count : topology->node_count))
        return false;
    *from = senders->count ? senders->items[row] : row;
    *to = receivers->count ? receivers->items[column] : column;
    return true;
}

bool link_choice_fits(const struct link_choice *choice, const struct topology *topology)
{
    size_t from, to;
    if (choice->between.count + choice->from.count + choice->to.count == 0)
        return true;
    for (size_t pair = 0; link_choice_pair(choice, topology, pair, &from, &to); pair++) {
        if (from != to && topology_adjacent(topology, from, to))
            return true;
    }
    return false;
}

bool link_choice_parse(const struct yaml *map, const struct topology *topology,
                       struct link_choice *choice, struct arena *arena, struct error *error)
{
    const struct yaml *between = yaml_get(map, "between");
    if (!node_list_parse(between, topology, &choice->between, arena, error) ||
        !node_list_parse(yaml_get(map, "from"), topology, &choice->from, arena, error) ||
        !node_list_parse(yaml_get(map, "to"), topology, &choice->to, arena, error))
        return false;
    bool is_one_way = choice->from.count + choice->to.count > 0;
    if (between && is_one_way)
        return position_error(between->position, error,
                              "give either 'between', for both ways, or 'from' and 'to'");
    if (choice->between.count == 1)
        return position_error(between->position, error, "'between' needs two nodes, or more");
    return link_choice_fits(choice, topology) ||
           position_error(map->position, error, "the topology has no edge between these nodes");
}

void link_choice_write(const struct link_choice *choice, const struct topology *topology,
                       struct yaml *map, struct arena *arena)
{
    static const char *const keys[] = {LINK_CHOICE_KEYS};
    const struct node_list *lists[] = {&choice->between, &choice->from, &choice->to};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (lists[i]->count > 0)
            yaml_put(arena, map, keys[i], node_list_to_yaml(lists[i], topology, arena));
    }
}

void link_change_apply(const struct link_change *change, struct link_shape *shape)
{
    if (change->has_latency) {
        shape->delay_kind = change->shape.delay_kind;
        shape->latency_ns = change->shape.latency_ns;
        shape->deviation_ns = change->shape.deviation_ns;
    }
    if (change->has_jitter)
        shape->jitter_ns = change->shape.jitter_ns;
    if (change->has_bandwidth)
        shape->bits_per_second = change->shape.bits_per_second;
    if (change->has_loss)
        shape->loss = change->shape.loss;
}

struct link_change link_change_between(const struct link_shape *from, const struct link_shape *to)
{
    return (struct link_change){
        .has_latency = from->delay_kind != to->delay_kind || from->latency_ns != to->latency_ns ||
                       from->deviation_ns != to->deviation_ns,
        .has_jitter = from->jitter_ns != to->jitter_ns,
        .has_bandwidth = from->bits_per_second != to->bits_per_second,
        .has_loss = from->loss != to->loss,
        .shape = *to,
    };
}

bool link_change_is_empty(const struct link_change *change)
{
    return !change->has_latency && !change->has_jitter && !change->has_bandwidth &&
           !change->has_loss;
}

static bool parse_latency(const struct yaml *latency, struct link_shape *shape, struct error *error)
{
    if (!latency || latency->kind != YAML_MAP)
        return yaml_as_duration(latency, &shape->latency_ns, error);
    if (!key_table_check(latency, "latency", latency_keys, error))
        return false;
    const struct yaml *normal = yaml_get(latency, "normal");
    if (latency->count != 1 || (normal && (normal->kind != YAML_LIST || normal->count != 2)))
        return position_error(latency->position, error,
                              "write {normal: [MEAN, DEVIATION]} or {exponential: MEAN}");
    shape->delay_kind = normal ? DELAY_NORMAL : DELAY_EXPONENTIAL;
    if (!normal)
        return yaml_as_duration(latency->items[0].value, &shape->latency_ns, error);
    return yaml_as_duration(normal->items[0].value, &shape->latency_ns, error) &&
           yaml_as_duration(normal->items[1].value, &shape->deviation_ns, error);
}

bool link_change_parse(const struct yaml *map, struct link_change *change, struct error *error)
{
    const struct yaml *latency = yaml_get(map, "latency"), *jitter = yaml_get(map, "jitter");
    const struct yaml *bandwidth = yaml_get(map, "bandwidth"), *loss = yaml_get(map, "loss");
    *change = (struct link_change){
        .has_latency = latency, .has_jitter = jitter, .has_bandwidth = bandwidth, .has_loss = loss};
    return parse_latency(latency, &change->shape, error) &&
           yaml_as_duration(jitter, &change->shape.jitter_ns, error) &&
           yaml_as_bandwidth(bandwidth, &change->shape.bits_per_second, error) &&
           yaml_as_share(loss, &change->shape.loss, error);
}

static struct yaml *latency_to_yaml(const struct link_shape *shape, struct arena *arena)
{
    struct yaml *mean = value_of_duration(arena, shape->latency_ns);
    if (shape->delay_kind == DELAY_CONSTANT)
        return mean;
    struct yaml *map = yaml_new(arena, YAML_MAP);
    if (shape->delay_kind == DELAY_EXPONENTIAL) {
        yaml_put(arena, map, "exponential", mean);
        return map;
    }
    struct yaml *pair = yaml_new(arena, YAML_LIST);
    yaml_append(arena, pair, mean);
    yaml_append(arena, pair, value_of_duration(arena, shape->deviation_ns));
    yaml_put(arena, map, "normal", pair);
    return map;
}

void link_change_write(const struct link_change *change, struct yaml *map, struct arena *arena)
{
    const struct link_shape *shape = &change->shape;
    if (change->has_latency)
        yaml_put(arena, map, "latency", latency_to_yaml(shape, arena));
    if (change->has_jitter)
        yaml_put(arena, map, "jitter", value_of_duration(arena, shape->jitter_ns));
    if (change->has_bandwidth)
        yaml_put(arena, map, "bandwidth", value_of_bandwidth(arena, shape->bits_per_second));
    if (change->has_loss)
        yaml_put(arena, map, "loss", value_of_number(arena, shape->loss));
}
