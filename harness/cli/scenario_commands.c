/* `validate` and `schema`: the commands that help to write a scenario, and start nothing. */
#include "harness/check/finding.h"
#include "harness/cli/command.h"
#include "harness/cli/modes.h"
#include "harness/cli/schema.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

/* The search reads its own section, which a run passes over. */
static bool load(struct scenario *scenario, const char *path, const struct overrides *overrides,
                 struct arena *arena, struct error *error)
{
    if (!scenario_load(scenario, path, overrides, arena, error))
        return false;
    const struct protocol *protocol = scenario->topology.protocol;
    return !scenario->explore || !protocol->new_exploration ||
           protocol->new_exploration(scenario, arena, error);
}

/* False if no mode can run it. */
static bool tell_modes(const struct invocation *invocation, const char *path,
                       const struct scenario *scenario, json_t *entry)
{
    struct buffer names = {.allocator = &invocation->arena->allocator}, reasons = names;
    json_t *supported = json_array(), *refused = json_object();
    for (size_t i = 0; mode_at(i); i++) {
        const struct mode *mode = mode_at(i);
        struct error why;
        if (mode_suits(mode, scenario, &why)) {
            buffer_printf(&names, "%s%s", names.size ? ", " : "", mode->name);
            json_array_append_new(supported, json_string(mode->name));
        } else {
            buffer_printf(&reasons, "  not %s: %s\n", mode->name, why.message);
            json_object_set_new(refused, mode->name, result_json_text(why.message));
        }
    }
    json_object_set_new(entry, "modes", supported);
    json_object_set_new(entry, "refused", refused);
    bool can_run = names.size > 0;
    if (!can_run || (!invocation->json && !terminal_is_quiet()))
        fprintf(can_run ? stdout : stderr, "%s: %s\n%s", show_path(invocation->arena, path),
                can_run ? buffer_text(&names) : "no mode can run it", buffer_text(&reasons));
    fflush(stdout);
    return can_run;
}

static enum exit_status validate(const struct invocation *invocation)
{
    struct overrides overrides = flag_overrides(invocation);
    json_t *entries = json_array();
    bool all_valid = true;
    ARRAY_EACH (path, &invocation->arguments) {
        struct scenario scenario;
        struct error error;
        json_t *entry = json_pack("{so}", "file", result_json_text(*path));
        if (load(&scenario, *path, &overrides, invocation->arena, &error)) {
            all_valid &= tell_modes(invocation, *path, &scenario, entry);
        } else {
            all_valid = false;
            command_print_error(&error);
            json_object_set_new(entry, "error", result_json_text(error.message));
        }
        json_array_append_new(entries, entry);
    }
    if (invocation->json)
        command_print_json(
            json_pack("{si sb sO}", "format", 1, "valid", all_valid, "scenarios", entries));
    json_decref(entries);
    return all_valid ? EXIT_HELD : EXIT_BAD_INPUT;
}

const struct command validate_command = {
    .name = "validate",
    .arguments = "SCENARIO...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "read scenarios, and say which modes can run them",
    .details =
        "It starts nothing. It gives the reason for each mode that cannot, and exits with 2\n"
        "if any scenario has a mistake.",
    .example = "replibed validate first.yaml --protocol syncthing",
    .flags = (const struct flag[]){OVERRIDE_FLAGS, {0}},
    .run = validate,
};

static enum exit_status print_schema(const struct invocation *invocation)
{
    (void)invocation;
    command_print_json(schema_of_scenarios());
    return EXIT_HELD;
}

const struct command schema_command = {
    .name = "schema",
    .summary = "print the JSON Schema of scenarios, for an editor",
    .details = "It has every step, key, option and check, with a description. An editor with the\n"
               "YAML language server finds it by a scenario's first line, which `init` writes:\n"
               "\n"
               "  # yaml-language-server: $schema=scenario.schema.json",
    .example = "replibed schema >scenario.schema.json",
    .run = print_schema,
};
