#include "harness/scenario/scenario.h"

#include <string.h>

#include "base/system/file.h"
#include "base/text.h"
#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "harness/check/check.h"
#include "harness/scenario/overrides.h"
#include "harness/scenario/step_form.h"
#include "harness/scenario/values.h"

#define MOST_REPEATED_STEPS 1e11

enum {
    SCENARIO_FORMAT = 1,
};

bool check_list_has(const struct check_list *list, const char *name)
{
    ARRAY_EACH (item, list) {
        if (strcmp(*item, name) == 0)
            return true;
    }
    return false;
}

static const char *const mode_names[MODE_COUNT] = {"live", "sim", "docker"};

void modes_format(struct buffer *to, uint32_t modes)
{
    const char *joint = "";
    for (size_t mode = 0; mode < MODE_COUNT; mode++) {
        if (modes >> mode & 1) {
            buffer_printf(to, "%s%s", joint, mode_names[mode]);
            joint = " or ";
        }
    }
}

static const struct form *build_check(const struct protocol *protocol, struct arena *arena)
{
    size_t count = 0;
    const char **names = arena_new(arena, protocol->check_count + 2, sizeof *names);
    const char **helps = arena_new(arena, protocol->check_count + 2, sizeof *helps);
    for (; count < protocol->check_count; count++) {
        names[count] = protocol->checks[count].name;
        helps[count] = protocol->checks[count].summary;
    }
    names[count] = EXPECTATIONS_CHECK;
    helps[count++] = "every expect step holds";
    names[count] = LEVELS_CHECK;
    helps[count++] = LEVELS_CHECK_SUMMARY;
    return form_keep(FORM(WORD, .words = names, .word_count = count, .word_helps = helps), arena);
}

const struct form check_list_form = {FORM_SOME,
                                     .item = FORM(BUILT, .name = "check", .build = build_check)};

static const struct form *build_explore(const struct protocol *protocol, struct arena *arena)
{
    /* A protocol that has no search passes over the section. */
    return protocol->explore_form ? form_keep(EITHER(protocol->explore_form, &form_nothing), arena)
                                  : &form_any;
}

static const struct key scenario_keys[] = {
    KEY("format", FORM(COUNT, .least = SCENARIO_FORMAT, .most = SCENARIO_FORMAT),
        "the version of this format"),
    KEY("name", &form_text, "for people; the file's name by default"),
    KEY("description", &form_text, "for people"),
    KEY("seed", &form_count, "decides all that is random; a new one by default"),
    KEY("modes",
        FORM(SOME, .item = FORM(WORD, .words = mode_names, .word_count = MODE_COUNT), .least = 1),
        "the only modes in which it may be run"),
    NEEDED_KEY("topology", EITHER(&topology_form, &form_text),
               "the nodes and their links, or the path of a file that has them"),
    KEY("steps", &step_list_form, "run in order; only with explore may they be left out"),
    KEY("checks", &check_list_form, "checks that run only on request"),
    KEY("expect_fail", &check_list_form, "checks that must fail, to demonstrate a flaw"),
    KEY("settle", &form_duration,
        "how long each wait after the last step may take; 60s by default"),
    KEY("explore", BUILT_BY(build_explore), "what `replibed explore` combines after the steps"),
    {0},
};

const struct form scenario_form = {FORM_MAP, "scenario", .keys = scenario_keys};

static bool parse_modes(struct scenario *scenario, const struct yaml *given, struct error *error)
{
    if (!given)
        return true;
    scenario->modes_at = given->position;
    for (size_t i = 0; i < value_item_count(given); i++) {
        size_t mode = 0;
        if (!yaml_as_choice(value_item(given, i), mode_names, MODE_COUNT, "mode", &mode, error))
            return false;
        scenario->modes |= 1U << mode;
    }
    return scenario->modes || position_error(given->position, error, "name at least one mode");
}

static bool parse_checks(struct check_list *list, const struct yaml *given,
                         const struct protocol *protocol, struct arena *arena, struct error *error)
{
    const struct form *check = build_check(protocol, arena);
    const char *const *names = check->words;
    for (size_t i = 0; i < value_item_count(given); i++) {
        size_t index = 0;
        if (!yaml_as_choice(value_item(given, i), names, check->word_count, "check", &index, error))
            return false;
        if (!check_list_has(list, names[index]))
            *ARRAY_ADD(&arena->allocator, list) = names[index];
    }
    return true;
}

/* A scenario holds its topology, or names a file that does. */
static bool parse_topology(struct topology *topology, const struct yaml *given, const char *path,
                           const struct overrides *overrides, struct arena *arena,
                           struct error *error)
{
    if (given->kind != YAML_TEXT)
        return topology_parse(topology, given, overrides, arena, error);
    const char *file = value_resolve_path(arena, value_directory_of(arena, path), given->text);
    const struct yaml *map = yaml_load_file(arena, file, error);
    if (!map)
        return position_blame(given->position, error);
    return topology_parse(topology, map, overrides, arena, error);
}

bool topology_load(struct topology *topology, const char *path, const struct overrides *overrides,
                   struct arena *arena, struct error *error)
{
    const struct yaml *root = *path == '{'
                                  ? yaml_load(arena, "topology", bytes_of_text(path), error)
                                  : yaml_load_file(arena, path, error);
    const struct yaml *inner = yaml_get(root, "topology");
    struct overrides all = overrides ? *overrides : (struct overrides){0};
    all.steps = yaml_get(root, "steps");
    if (inner)
        return parse_topology(topology, inner, path, &all, arena, error);
    return root && topology_parse(topology, root, overrides, arena, error);
}

static bool parse_name(struct scenario *scenario, const struct yaml *given, const char *path,
                       struct arena *arena, struct error *error)
{
    const char *file = path_name(path), *dot = strrchr(file, '.');
    struct bytes name = bytes_of(file, dot && dot != file ? (size_t)(dot - file) : strlen(file));
    if (!yaml_as_bytes(given, &name, error))
        return false;
    struct buffer shown = {.allocator = &arena->allocator};
    text_escape(&shown, name);
    char *text = buffer_text(&shown);
    scenario->name = text;
    if (given && (shown.size != name.size || name.size == 0))
        return position_error(given->position, error,
                              "a name is one line of printable text, with no backslash");
    for (char *escape = text; (escape = strchr(escape, '\\'));)
        *escape = '_';
    return true;
}

static bool parse_header(struct scenario *scenario, const struct yaml *root, struct error *error)
{
    uint64_t format = SCENARIO_FORMAT;
    if (!yaml_as_count(yaml_get(root, "format"), &format, error))
        return false;
    if (format != SCENARIO_FORMAT)
        return position_error(yaml_get(root, "format")->position, error,
                              "this version of replibed reads format %d only", SCENARIO_FORMAT);
    if (yaml_get(root, "nodes") && !yaml_get(root, "topology"))
        return position_error(
            root->position, error,
            "this is a topology; a scenario has one under 'topology', and 'steps'");
    scenario->has_seed = yaml_get(root, "seed");
    scenario->explore = yaml_get(root, "explore");
    return key_table_check(root, "a scenario", scenario_keys, error) &&
           key_table_require(root, "a scenario", scenario_keys, error) &&
           parse_modes(scenario, yaml_get(root, "modes"), error) &&
           (scenario->explore || yaml_require(root, "a scenario", "steps", error)) &&
           yaml_as_text(yaml_get(root, "description"), &scenario->description, error) &&
           yaml_as_count(yaml_get(root, "seed"), &scenario->seed, error) &&
           (scenario->seed <= INT64_MAX ||
            position_error(yaml_get(root, "seed")->position, error, "a seed must be below 2^63")) &&
           yaml_as_duration(yaml_get(root, "settle"), &scenario->settle_ns, error);
}

static bool parse_title(struct scenario *scenario, const struct yaml *root, const char *path,
                        struct arena *arena, struct error *error)
{
    *scenario = (struct scenario){0};
    return root && parse_header(scenario, root, error) &&
           parse_name(scenario, yaml_get(root, "name"), path, arena, error);
}

static bool parse_claims(struct scenario *scenario, const struct yaml *root, struct arena *arena,
                         struct error *error)
{
    const struct protocol *protocol = scenario->topology.protocol;
    return parse_checks(&scenario->search_must_fail, yaml_get(scenario->explore, "expect_fail"),
                        protocol, arena, error) &&
           parse_checks(&scenario->checks, yaml_get(root, "checks"), protocol, arena, error) &&
           parse_checks(&scenario->expect_fail, yaml_get(root, "expect_fail"), protocol, arena,
                        error);
}

static bool parse_root(struct scenario *scenario, const struct yaml *root, const char *path,
                       const struct overrides *overrides, struct arena *arena, struct error *error)
{
    struct step_context context = {&scenario->topology, value_directory_of(arena, path), arena};
    struct overrides all = overrides ? *overrides : (struct overrides){0};
    all.steps = yaml_get(root, "steps");
    all.has_steps = all.steps != NULL;
    return parse_title(scenario, root, path, arena, error) &&
           (!all.has_steps ||
            (all.steps = overrides_apply_to_steps(&all, all.steps, arena, error))) &&
           parse_topology(&scenario->topology, yaml_get(root, "topology"), path, &all, arena,
                          error) &&
           parse_claims(scenario, root, arena, error) &&
           (!all.has_steps || step_list_parse(&scenario->steps, all.steps, &context, error)) &&
           scenario_validate(scenario, error);
}

bool scenario_load_claims(struct scenario *scenario, const char *path, struct arena *arena,
                          struct error *error)
{
    const struct yaml *root = yaml_load_file(arena, path, error);
    return parse_title(scenario, root, path, arena, error) &&
           topology_parse_protocol(&scenario->topology, yaml_get(root, "topology"), error) &&
           parse_claims(scenario, root, arena, error);
}

bool scenario_load(struct scenario *scenario, const char *path, const struct overrides *overrides,
                   struct arena *arena, struct error *error)
{
    return parse_root(scenario, yaml_load_file(arena, path, error), path, overrides, arena, error);
}

bool scenario_parse(struct scenario *scenario, const char *path, struct bytes source,
                    const struct overrides *overrides, struct arena *arena, struct error *error)
{
    return parse_root(scenario, yaml_load(arena, path, source, error), path, overrides, arena,
                      error);
}

static bool validate_steps(const struct step_list *steps, const struct topology *topology,
                           bool *has_snapshot, struct error *error)
{
    ARRAY_EACH (step, steps) {
        if (step->kind == STEP_SNAPSHOT)
            has_snapshot[step->node] = true;
        if (step->kind == STEP_RESTORE && !has_snapshot[step->node])
            return position_error(step->position, error, "restore: no snapshot of %s comes first",
                                  topology->names[step->node]);
        if (!step_fits_topology(step, topology, error) ||
            !validate_steps(&step->steps, topology, has_snapshot, error))
            return false;
    }
    return true;
}

/* Adds how many steps the list comes to, if it is run so many times. */
static bool count_steps(const struct step_list *steps, double times, double *total,
                        struct error *error)
{
    ARRAY_EACH (step, steps) {
        double rounds = step->kind == STEP_REPEAT ? (double)step->count : 1;
        *total += step->steps.count == 0 || rounds == 0 ? times : 0;
        if (!count_steps(&step->steps, times * rounds, total, error))
            return false;
        if (*total > MOST_REPEATED_STEPS)
            return position_error(step->position, error,
                                  "with its repeats, the scenario has more than %g steps",
                                  MOST_REPEATED_STEPS);
    }
    return true;
}

bool scenario_validate(const struct scenario *scenario, struct error *error)
{
    bool has_snapshot[TOPOLOGY_MAX_NODES] = {0};
    double step_count = 0;
    return count_steps(&scenario->steps, 1, &step_count, error) &&
           topology_validate(&scenario->topology, error) &&
           validate_steps(&scenario->steps, &scenario->topology, has_snapshot, error);
}

static void write_checks(struct yaml *root, const char *key, const struct check_list *list,
                         struct arena *arena)
{
    struct yaml *names = yaml_new(arena, YAML_LIST);
    ARRAY_EACH (name, list)
        yaml_append(arena, names, yaml_new_text(arena, *name));
    if (list->count > 0)
        yaml_put(arena, root, key, names);
}

void scenario_write(struct buffer *to, const struct scenario *scenario)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct yaml *root = yaml_new(&arena, YAML_MAP);
    yaml_put(&arena, root, "format", value_of_count(&arena, SCENARIO_FORMAT));
    yaml_put(&arena, root, "name", yaml_new_text(&arena, scenario->name));
    if (scenario->description)
        yaml_put(&arena, root, "description", yaml_new_text(&arena, scenario->description));
    if (scenario->has_seed)
        yaml_put(&arena, root, "seed", value_of_count(&arena, scenario->seed));
    struct yaml *modes = yaml_new(&arena, YAML_LIST);
    for (size_t mode = 0; mode < MODE_COUNT; mode++) {
        if (scenario->modes >> mode & 1)
            yaml_append(&arena, modes, yaml_new_text(&arena, mode_names[mode]));
    }
    if (scenario->modes)
        yaml_put(&arena, root, "modes", modes);
    yaml_put(&arena, root, "topology", topology_to_yaml(&scenario->topology, &arena));
    yaml_put(&arena, root, "steps",
             step_list_to_yaml(&scenario->steps, &scenario->topology, &arena));
    write_checks(root, "checks", &scenario->checks, &arena);
    write_checks(root, "expect_fail", &scenario->expect_fail, &arena);
    if (scenario->settle_ns > 0)
        yaml_put(&arena, root, "settle", value_of_duration(&arena, scenario->settle_ns));
    if (scenario->explore)
        yaml_put(&arena, root, "explore", (struct yaml *)scenario->explore);
    yaml_write(to, root);
    arena_clear(&arena);
}

bool scenario_save(const struct scenario *scenario, const char *path, struct error *error)
{
    struct buffer text = {0};
    scenario_write(&text, scenario);
    bool ok = file_write_atomically(path, buffer_bytes(&text), 0644, error);
    buffer_free(&text);
    return ok;
}

struct scenario scenario_without_node(const struct scenario *scenario, size_t node,
                                      struct arena *arena)
{
    struct scenario copy = *scenario;
    struct step all = step_copy(&(struct step){.kind = STEP_REPEAT, .steps = copy.steps}, arena);
    step_drop_node(&all, node);
    copy.steps = all.steps;
    copy.topology = topology_without_node(&scenario->topology, node, arena);
    return copy;
}
