/* A general net in YAML: `places` and `transitions`. */
#include "harness/model/queue/files/readers.h"

#include "harness/model/queue/files/yaml_values.h"

static bool read_yaml_place(void *context, const char *name, const struct yaml_item *entry,
                            struct error *error)
{
    static const char *const keys[] = {"tokens", "capacity", NULL};
    const struct yaml *value = entry->value;
    struct net_place *place = net_add_place(context, name, entry->key->position, error);
    if (!place || value->kind == YAML_NOTHING)
        return place != NULL;
    if (value->kind == YAML_TEXT)
        return yaml_as_count_within(value, 0, NET_MOST_TOKENS, &place->tokens, error);
    return yaml_check_keys(value, "a place", keys, error) &&
           yaml_as_count_within(yaml_get(value, "tokens"), 0, NET_MOST_TOKENS, &place->tokens,
                                error) &&
           yaml_as_count_within(yaml_get(value, "capacity"), 1, NET_MOST_TOKENS, &place->capacity,
                                error);
}

static bool read_yaml_transition(void *context, const char *name, const struct yaml_item *entry,
                                 struct error *error)
{
    static const char *const timed_keys[] = {"rate", "servers", "in", "out", "unless", NULL};
    static const char *const immediate_keys[] = {"weight", "priority", "in", "out", "unless", NULL};
    struct net *net = context;
    const struct yaml *map = entry->value, *weight = yaml_get(map, "weight");
    struct net_transition *transition = net_add_transition(net, name, entry->key->position, error);
    if (!transition ||
        !yaml_check_keys(map, weight ? "an immediate transition" : "a timed transition",
                         weight ? immediate_keys : timed_keys, error))
        return false;
    if (!weight && !yaml_get(map, "rate"))
        return position_error(map->position, error,
                              "a transition needs a 'rate', or a 'weight' if it is immediate");
    transition->is_immediate = weight != NULL;
    return yaml_as_ratio(weight ? weight : yaml_get(map, "rate"), &transition->rate, error) &&
           yaml_as_count_within(yaml_get(map, "priority"), 0, INT32_MAX, &transition->priority,
                                error) &&
           yaml_as_servers(yaml_get(map, "servers"), &transition->servers, error) &&
           yaml_as_bag(yaml_get(map, "in"), net, &transition->inputs, error) &&
           yaml_as_bag(yaml_get(map, "out"), net, &transition->outputs, error) &&
           yaml_as_bag(yaml_get(map, "unless"), net, &transition->inhibitors, error);
}

bool yaml_read_net(struct net *net, const struct yaml *root, struct error *error)
{
    static const char *const keys[] = {"name", "places", "transitions", NULL};
    return yaml_check_keys(root, "a net", keys, error) &&
           yaml_read_entries(root, "places", net, read_yaml_place, error) &&
           yaml_read_entries(root, "transitions", net, read_yaml_transition, error);
}
