/* Reads a description, and sees that the tool it describes can run the topology. */
#include "harness/tools/description/tool.h"

#include <string.h>

#include "base/text.h"
#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "harness/scenario/values.h"
#include "harness/tools/description/syncthing_settings.h"
#include "harness/tools/description/template.h"
#include "tool_descriptions.h"

#define USUAL_INTERVAL_NS (250 * MILLISECOND)

/* Within it, a list is repeated for each peer. */
static const struct form command_form = {FORM_LIST, "command", .item = SOME_OF(&form_text),
                                         .least = 1};

#define COPIER_KEYS                                                                                \
    KEY("arguments", LIST_OF(&form_text), "what stands in place of the argument {arguments}"),     \
        KEY("interval", &form_duration, "between one copy and the next; 250ms by default"),        \
        KEY("time_grain", &form_duration, "it may take times that are closer than this for equal")
#define QUIET_KEY KEY("quiet", &form_duration, "the longest that it may sit on a change")

static const struct key described_keys[] = {
    KEY("name", &form_text, "for results and errors"),
    KEY("package", &form_text, "to suggest if the program is missing"),
    KEY("version", &command_form, "a command whose first line is recorded"),
    KEY("env", FORM(TABLE, .item = &form_text), "variables for its commands"),
    KEY("files", FORM(TABLE, .item = &form_text), "written to {config} before each start"),
    KEY("setup", LIST_OF(&command_form), "commands that run before a start with empty state"),
    KEY("start", &command_form, "runs in the foreground while the node does"),
    KEY("serve", &command_form, "the same, but one for each peer, on its own {port}"),
    KEY("prompt", &command_form, "has a running node look for changes"),
    KEY("pull", &command_form, "copies once along an edge, on the receiver"),
    KEY("push", &command_form, "copies once along an edge, on the sender"),
    KEY("exchange", &command_form, "copies once both ways, on the later node"),
    KEY("finished", SOME_OF(&form_count),
        "exit statuses, besides 0, of a copy that ran to its end"),
    KEY("conflicts", LIST_OF(&form_text), "patterns of the names of its conflict copies"),
    KEY("own", LIST_OF(&form_text), "patterns of the names of its own files"),
    KEY("traits", SOME_OF(FORM(WORD, .words = tool_trait_names, .word_count = TOOL_TRAIT_COUNT)),
        "what it documents of itself"),
    COPIER_KEYS,
    QUIET_KEY,
    {0},
};

/* The keys of a built-in description that a topology may set. No other can reach a server. */
static const struct key copier_keys[] = {COPIER_KEYS, {0}};
static const struct key syncthing_keys[] = {
    KEY("settings", &syncthing_settings_form, "Syncthing's own, by the names in its configuration"),
    QUIET_KEY,
    {0},
};

static const struct built_in {
    const char *name, *text;
    const struct key *open_keys;
} built_ins[] = {
    {"syncthing", syncthing_yaml, syncthing_keys},
    {"unison", unison_yaml, copier_keys},
    {"rsync", rsync_yaml, copier_keys},
};

/* NULL for the protocol whose tool a topology describes. */
static const struct built_in *find_built_in(const struct protocol *protocol)
{
    for (size_t i = 0; i < COUNT_OF(built_ins); i++) {
        if (strcmp(built_ins[i].name, protocol->core->name) == 0)
            return &built_ins[i];
    }
    return NULL;
}

static const struct form *build_tool(const struct protocol *protocol, struct arena *arena)
{
    const struct built_in *built_in = find_built_in(protocol);
    const struct form *map =
        form_keep(MAP_OF(built_in ? built_in->open_keys : described_keys), arena);
    return built_in ? map : form_keep(EITHER(map, &form_text), arena);
}

const struct form tool_form = {FORM_BUILT, .build = build_tool};

static bool check_texts(const struct yaml *list, const char *what, struct error *error)
{
    const char *text;
    bool ok = yaml_expect(list, YAML_LIST, what, error);
    for (size_t i = 0; ok && list && i < list->count; i++)
        ok = yaml_as_text(list->items[i].value, &text, error);
    return ok;
}

static bool check_patterns(const struct yaml *list, const char *what, struct error *error)
{
    if (!check_texts(list, what, error))
        return false;
    for (size_t i = 0; list && i < list->count; i++) {
        const struct yaml *pattern = list->items[i].value;
        if (strchr(pattern->text, '/'))
            return position_error(pattern->position, error,
                                  "%s: a pattern matches one name at any depth, so it has no '/'",
                                  what);
    }
    return true;
}

/* `banned` is the letter that a key must not have. */
static bool check_map(const struct yaml *map, const char *what, char banned, struct error *error)
{
    if (!yaml_expect(map, YAML_MAP, what, error))
        return false;
    for (size_t i = 0; map && i < map->count; i++) {
        const struct yaml *key = map->items[i].key;
        if (!*key->text || strchr(key->text, banned))
            return position_error(key->position, error, "%s: a name cannot be empty, or have '%c'",
                                  what, banned);
        if (!template_check_text(map->items[i].value, error))
            return false;
    }
    return true;
}

static bool read_commands(struct tool *tool, const struct yaml *map, struct error *error)
{
    for (size_t i = 0; i < TOOL_COMMAND_COUNT; i++) {
        tool->commands[i] = yaml_get(map, tool_command_names[i]);
        if (tool->commands[i] && !template_check_command(tool->commands[i], error))
            return false;
    }
    tool->setup = yaml_get(map, "setup");
    bool ok = yaml_expect(tool->setup, YAML_LIST, "setup", error);
    for (size_t i = 0; ok && tool->setup && i < tool->setup->count; i++)
        ok = template_check_command(tool->setup->items[i].value, error);
    const struct yaml *const *commands = tool->commands;
    if (ok && !!commands[TOOL_PULL] + !!commands[TOOL_PUSH] + !!commands[TOOL_EXCHANGE] > 1)
        return position_error(map->position, error,
                              "give only one of 'pull', 'push' and 'exchange'");
    if (ok && !tool_copies_by_command(tool) && (!commands[TOOL_START] || commands[TOOL_SERVE]))
        return position_error(map->position, error,
                              "a tool needs 'pull', 'push' or 'exchange', unless all of its work "
                              "is done by 'start'");
    return ok;
}

static bool read_statuses(struct tool *tool, const struct yaml *list, struct error *error)
{
    tool->finished[0] = true;
    for (size_t i = 0; i < value_item_count(list); i++) {
        uint64_t status = 0;
        if (!yaml_as_count(value_item(list, i), &status, error))
            return false;
        if (status >= COUNT_OF(tool->finished))
            return position_error(value_item(list, i)->position, error,
                                  "an exit status is at most 255");
        tool->finished[status] = true;
    }
    return true;
}

static bool read_habits(struct tool_habits *habits, const struct yaml *map, struct error *error)
{
    const struct yaml *traits = yaml_get(map, "traits"), *grain = yaml_get(map, "time_grain");
    for (size_t i = 0; i < value_item_count(traits); i++) {
        size_t trait = 0;
        if (!yaml_as_choice(value_item(traits, i), tool_trait_names, TOOL_TRAIT_COUNT, "trait",
                            &trait, error))
            return false;
        habits->traits |= UINT32_C(1) << trait;
    }
    return yaml_as_duration(grain, &habits->time_grain_ns, error) &&
           (habits->time_grain_ns <= 60 * SECOND ||
            position_error(grain->position, error, "time_grain must be at most 1m"));
}

static bool read_name(struct tool *tool, const struct yaml *map, struct error *error)
{
    return yaml_as_text(yaml_get(map, "name"), &tool->name, error) &&
           yaml_as_text(yaml_get(map, "package"), &tool->package, error) &&
           ((*tool->name && text_is_printable(tool->name)) ||
            position_error(yaml_get(map, "name")->position, error,
                           "a name is one line of printable text"));
}

static bool read_description(struct tool *tool, const struct yaml *map, struct error *error)
{
    tool->env = yaml_get(map, "env");
    tool->files = yaml_get(map, "files");
    tool->arguments = yaml_get(map, "arguments");
    tool->conflicts = yaml_get(map, "conflicts");
    tool->own = yaml_get(map, "own");
    tool->settings = yaml_get(map, "settings");
    return read_name(tool, map, error) && read_commands(tool, map, error) &&
           check_map(tool->env, "env", '=', error) && check_map(tool->files, "files", '/', error) &&
           check_texts(tool->arguments, "arguments", error) &&
           check_patterns(tool->conflicts, "conflicts", error) &&
           check_patterns(tool->own, "own", error) &&
           syncthing_check_settings(tool->settings, error) &&
           read_statuses(tool, yaml_get(map, "finished"), error) &&
           yaml_as_duration(yaml_get(map, "interval"), &tool->interval_ns, error) &&
           yaml_as_duration(yaml_get(map, "quiet"), &tool->quiet_ns, error) &&
           read_habits(&tool->habits, map, error);
}

static const struct yaml *amend_built_in(const struct built_in *built_in, const struct yaml *given,
                                         struct arena *arena, struct error *error)
{
    if (!key_table_check(given, arena_printf(arena, "%s's 'tool'", built_in->name),
                         built_in->open_keys, error))
        return NULL;
    struct yaml *map = yaml_load(arena, built_in->name, bytes_of_text(built_in->text), error);
    for (size_t i = 0; map && given && i < given->count; i++)
        yaml_put(arena, map, given->items[i].key->text, given->items[i].value);
    return map;
}

/* A topology holds its description, or names a file that does. */
static const struct yaml *find_described(const struct yaml *topology, struct arena *arena,
                                         struct error *error)
{
    if (!yaml_require(topology, "the protocol command", "tool", error))
        return NULL;
    const struct yaml *given = yaml_get(topology, "tool"), *map = given;
    if (given->kind == YAML_TEXT) {
        /* What came from the command line has no line, and is relative to where that was typed. */
        const char *from =
            given->position.line ? value_directory_of(arena, given->position.file) : NULL;
        map = yaml_load_file(arena, value_resolve_path(arena, from, given->text), error);
        if (!map)
            position_blame(given->position, error);
    }
    return map && key_table_check(map, "a tool", described_keys, error) ? map : NULL;
}

static bool fits_topology(const struct tool *tool, const struct topology *topology,
                          const struct topology_source *source, struct error *error)
{
    size_t count = topology->node_count;
    bool goes_one_way = tool->commands[TOOL_PULL] || tool->commands[TOOL_PUSH];
    for (size_t i = 0; !goes_one_way && i < count * count; i++) {
        if (topology->edges[i] && !topology_has_edge(topology, i % count, i / count))
            return position_error(yaml_get(source->map, "edges")->position, error,
                                  "%s syncs both ways, but no edge leads from %s to %s", tool->name,
                                  topology->names[i % count], topology->names[i / count]);
    }
    if (topology_option(topology, "sync") == TOOL_SYNC_MANUAL && !tool_copies_by_command(tool) &&
        !tool->commands[TOOL_PROMPT] && !tool->is_syncthing)
        return position_error(topology_blame(source, "sync"), error,
                              "sync: manual needs a tool that can be prompted, and %s has no "
                              "'prompt'",
                              tool->name);
    return topology_require_local(topology, tool->name, error);
}

bool tool_complete_topology(struct topology *topology, const struct topology_source *source,
                            struct error *error)
{
    const struct built_in *built_in = find_built_in(topology->protocol);
    const struct yaml *given = yaml_get(source->map, "tool");
    const struct yaml *map = built_in ? amend_built_in(built_in, given, source->arena, error)
                                      : find_described(source->map, source->arena, error);
    struct tool *tool = arena_new(source->arena, 1, sizeof *tool);
    tool->name = topology->core->name;
    tool->is_syncthing = built_in && built_in->text == syncthing_yaml;
    tool->interval_ns = USUAL_INTERVAL_NS;
    topology->tool = tool;
    topology->tool_source = built_in ? given : map;
    return map && read_description(tool, map, error) &&
           fits_topology(tool, topology, source, error);
}
