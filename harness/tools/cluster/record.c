#include "harness/tools/cluster/record.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "harness/tools/description/syncthing_settings.h"

static json_t *json_of_yaml(const struct yaml *node)
{
    if (node->kind == YAML_LIST) {
        json_t *list = json_array();
        ARRAY_EACH (item, node)
            json_array_append_new(list, json_of_yaml(item->value));
        return list;
    }
    struct buffer text = {0};
    text_make_printable(&text, bytes_of(node->text, node->size));
    json_t *string = json_string(buffer_text(&text));
    buffer_free(&text);
    return string;
}

static json_t *settings_of(const struct topology *topology, struct arena *arena)
{
    const struct tool *tool = topology->tool;
    struct buffer sync = {.allocator = &arena->allocator};
    option_format(&topology->core->options[0], topology->options[0], &sync);
    json_t *settings = json_pack("{ss}", "sync", buffer_text(&sync));
    for (enum tool_command command = TOOL_START; command < TOOL_COMMAND_COUNT; command++) {
        if (tool->commands[command])
            json_object_set_new(settings, tool_command_names[command],
                                json_of_yaml(tool->commands[command]));
    }
    if (tool->arguments)
        json_object_set_new(settings, "arguments", json_of_yaml(tool->arguments));
    if (tool_copies_by_command(tool))
        json_object_set_new(settings, "interval_ms", json_integer(tool->interval_ns / MILLISECOND));
    for (const struct syncthing_setting *setting = syncthing_settings;
         tool->is_syncthing && setting->name; setting++) {
        const char *value = syncthing_setting_value(setting, topology);
        if (value)
            json_object_set_new(settings, setting->name, json_string(value));
    }
    return settings;
}

const char *record_write(const struct topology *topology, const char *version, struct arena *arena)
{
    const struct tool *tool = topology->tool;
    json_t *traits = json_array();
    for (enum tool_trait trait = 0; trait < TOOL_TRAIT_COUNT; trait++) {
        if (tool_has_trait(&tool->habits, trait))
            json_array_append_new(traits, json_string(tool_trait_names[trait]));
    }
    json_t *record = json_pack("{ss ss* so so sI}", "name", tool->name, "version", version,
                               "settings", settings_of(topology, arena), "traits", traits,
                               "time_grain_ns", (json_int_t)tool->habits.time_grain_ns);
    char *text = json_dumps(record, JSON_COMPACT);
    const char *kept = memory_copy_text(&arena->allocator, text);
    free(text);
    json_decref(record);
    return kept;
}

json_t *record_read(const struct history *history)
{
    ARRAY_EACH (event, &history->events) {
        if (event->kind == EVENT_OWN)
            return json_loadb((const char *)event->own.data.data, event->own.data.size, 0, NULL);
    }
    return NULL;
}

struct tool_habits record_habits(const json_t *record)
{
    json_int_t grain_ns = json_integer_value(json_object_get(record, "time_grain_ns"));
    struct tool_habits habits = {.time_grain_ns = MAX(grain_ns, 0)};
    const json_t *traits = json_object_get(record, "traits");
    for (size_t i = 0; i < json_array_size(traits); i++) {
        const char *name = json_string_value(json_array_get(traits, i));
        for (size_t trait = 0; name && trait < TOOL_TRAIT_COUNT; trait++)
            habits.traits |= (uint32_t)(strcmp(name, tool_trait_names[trait]) == 0) << trait;
    }
    return habits;
}
