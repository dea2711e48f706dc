#include "harness/history/layout_file.h"

#include "harness/protocol/protocol.h"

/* They are written as in a topology. One that a later version added reads as its default. */
static const int64_t *options_field(struct jsonl *jsonl, json_t *holder,
                                    const struct option_spec *specs, size_t count,
                                    const int64_t *given)
{
    json_t *object = jsonl_object(jsonl, holder, "options", count > 0);
    int64_t *values = jsonl_items(jsonl, given, count, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        struct buffer written = {.allocator = &jsonl->arena->allocator};
        struct error error;
        if (!jsonl->reading)
            option_format(&specs[i], values[i], &written);
        const char *text = buffer_text(&written);
        jsonl_text(jsonl, object, specs[i].name, &text);
        if (jsonl->reading &&
            !option_parse(&specs[i], text ? text : specs[i].default_text, &values[i], &error))
            jsonl_fail(jsonl, "%s", error.message);
    }
    return values;
}

static void bus_fields(struct jsonl *jsonl, json_t *object, const struct history_setup *setup,
                       struct bus *bus)
{
    json_t *array = jsonl_objects(jsonl, object, "members", &bus->member_count);
    size_t *members = jsonl_items(jsonl, bus->members, bus->member_count, sizeof *members);
    for (size_t i = 0; i < bus->member_count; i++)
        members[i] = jsonl_word(jsonl, json_array_get(array, i), "name", setup->names,
                                setup->node_count, members[i]);
    bus->members = members;
}

/* NULL for a protocol that has a folder. */
static const struct core_type *core_field(struct jsonl *jsonl, json_t *line,
                                          const struct history_setup *setup)
{
    bool has_calls = setup->core != NULL;
    jsonl_flag(jsonl, line, "calls", &has_calls);
    if (!jsonl->reading || !has_calls)
        return setup->core;
    struct error error;
    const struct protocol *protocol = protocol_named(setup->protocol, &error);
    if (protocol && !protocol->core->has_folder)
        return protocol->core;
    jsonl_fail(jsonl, "%s", protocol ? "this protocol takes no calls" : error.message);
    return NULL;
}

void layout_fields(struct jsonl *jsonl, json_t *line, struct history_setup *setup)
{
    const struct core_type *core = setup->core = core_field(jsonl, line, setup);
    if (!core)
        return;
    setup->options = options_field(jsonl, line, core->options, core->option_count, setup->options);
    const int64_t **rows = jsonl_items(jsonl, setup->node_options, setup->node_count, sizeof *rows);
    for (size_t i = 0; i < setup->node_count; i++)
        rows[i] = options_field(jsonl, json_array_get(json_object_get(line, "nodes"), i),
                                core->node_options, core->node_option_count, rows[i]);
    setup->node_options = rows;
    json_t *array = jsonl_objects(jsonl, line, "buses", &setup->bus_count);
    struct bus *buses = jsonl_items(jsonl, setup->buses, setup->bus_count, sizeof *buses);
    for (size_t i = 0; i < setup->bus_count; i++)
        bus_fields(jsonl, json_array_get(array, i), setup, &buses[i]);
    setup->buses = buses;
}
