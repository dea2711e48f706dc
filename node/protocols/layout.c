#include "node/protocols/layout.h"

#include "base/table.h"
#include "base/yaml/access.h"

static bool read_bus(struct bus *bus, const struct core_config *config, const struct yaml *list,
                     struct arena *arena, struct error *error)
{
    if (list->kind != YAML_LIST || list->count < 2)
        return position_error(
            list->position, error,
            "a bus is a list of two or more nodes, as in [[app, l1], [l1, disk]]");
    size_t *members = arena_new(arena, list->count, sizeof *members);
    *bus = (struct bus){members, list->count};
    for (size_t i = 0; i < list->count; i++) {
        const struct yaml *name = list->items[i].value;
        if (!yaml_as_choice(name, config->members, config->member_count, "node", &members[i],
                            error))
            return false;
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (members[earlier] == members[i])
                return position_error(name->position, error, "%s is on this bus twice", name->text);
        }
    }
    return true;
}

bool layout_read_buses(struct core_config *config, const struct yaml *list, struct arena *arena,
                       struct error *error)
{
    if (!list || !yaml_expect(list, YAML_LIST, "buses", error))
        return !list;
    struct bus *buses = arena_new(arena, list->count, sizeof *buses);
    config->buses = buses;
    config->bus_count = list->count;
    for (size_t i = 0; i < list->count; i++) {
        if (!read_bus(&buses[i], config, list->items[i].value, arena, error))
            return false;
    }
    return true;
}

struct yaml *layout_write_buses(const struct core_config *config, struct arena *arena)
{
    struct yaml *list = yaml_new(arena, YAML_LIST);
    for (size_t i = 0; i < config->bus_count; i++) {
        const struct bus *bus = &config->buses[i];
        struct yaml *names = yaml_new(arena, YAML_LIST);
        for (size_t k = 0; k < bus->member_count; k++)
            yaml_append(arena, names, yaml_new_text(arena, config->members[bus->members[k]]));
        yaml_append(arena, list, names);
    }
    return list;
}

uint64_t layout_hash(const struct core_type *type, const struct core_config *config)
{
    if (type->has_folder)
        return 0;
    uint64_t hash = 0;
    for (size_t member = 0; member < config->member_count; member++) {
        hash = hash_text(hash, config->members[member]);
        for (size_t i = 0; i < type->node_option_count; i++)
            hash = hash_u64(hash, (uint64_t)config->member_options[member][i]);
    }
    for (size_t i = 0; i < config->bus_count; i++) {
        hash = hash_u64(hash, config->buses[i].member_count);
        for (size_t k = 0; k < config->buses[i].member_count; k++)
            hash = hash_u64(hash, config->buses[i].members[k]);
    }
    return hash;
}
