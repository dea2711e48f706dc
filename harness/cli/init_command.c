#include "harness/cli/command.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/program.h"
#include "base/text.h"
#include "harness/check/finding.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

#define SCHEMA_NAME "scenario.schema.json"
#define SCHEMA_LINE "# yaml-language-server: $schema="

/* The one that was built or installed with this program; or NULL. */
static const char *find_schema(struct arena *arena)
{
    static const char *const places[] = {".", "../share/replibed"};
    const char *directory = program_own_directory(arena);
    char found[PATH_MAX];
    for (size_t i = 0; directory && i < COUNT_OF(places); i++) {
        if (realpath(arena_printf(arena, "%s/%s/" SCHEMA_NAME, directory, places[i]), found))
            return memory_copy_text(&arena->allocator, found);
    }
    return NULL;
}

/* An editor reads the line's value only up to a space. */
static void point_to_schema(struct buffer *to, struct arena *arena)
{
    const char *schema = find_schema(arena);
    if (schema && text_is_printable(schema) && !strpbrk(schema, " #"))
        buffer_printf(to, SCHEMA_LINE "%s\n", schema);
    else
        buffer_append_text(to, SCHEMA_LINE SCHEMA_NAME
                           "\n# For completion in an editor: replibed schema >" SCHEMA_NAME "\n");
}

static void write_starter(struct buffer *to, const struct protocol *protocol, struct arena *arena)
{
    point_to_schema(to, arena);
    buffer_printf(
        to,
        "#\n"
        "# `replibed run FILE` runs this on real processes%s.\n"
        "# After the last step it lifts all faults, lets the nodes settle and runs the checks.\n"
        "# `replibed run --help` lists every step.\n%s",
        protocol->host_tool ? "" : ", or with --mode sim in the simulator", protocol->starter);
}

static bool save(const char *path, struct bytes text, struct arena *arena, struct error *error)
{
    const char *name = path_name(path);
    if (!*name)
        return error_input(error, "init needs the name of a file, as in %sfirst.yaml", path);
    const char *parent = memory_copy(&arena->allocator, path, (size_t)(name - path));
    return (!*parent || file_make_directories(parent, error)) &&
           file_write_new(path, text, 0666, error);
}

static enum exit_status init(const struct invocation *invocation)
{
    struct arena *arena = invocation->arena;
    struct error error;
    const char *path = invocation->arguments.items[0], *name = flag_text(invocation, "protocol");
    const struct protocol *protocol = name ? protocol_named(name, &error) : protocol_at(0);
    if (!protocol)
        return command_fail(invocation, &error);
    struct buffer text = {.allocator = &arena->allocator};
    write_starter(&text, protocol, arena);
    bool is_printed = strcmp(path, "-") == 0;
    if (!is_printed && !save(path, buffer_bytes(&text), arena, &error))
        return command_fail(invocation, &error);
    if (invocation->json)
        command_print_json(json_pack("{si ss so}", "format", 1, "protocol", protocol->core->name,
                                     is_printed ? "text" : "scenario",
                                     result_json_text(is_printed ? buffer_text(&text) : path)));
    else if (is_printed)
        fputs(buffer_text(&text), stdout);
    else
        terminal_note("Wrote %s. Run it with: replibed run %s", show_path(arena, path),
                      terminal_path_word(arena, path));
    return EXIT_HELD;
}

static void list_protocols(struct buffer *to)
{
    for (size_t i = 0; protocol_at(i); i++)
        buffer_printf(to, "%s%s", i ? ", " : "Protocols: ", protocol_at(i)->core->name);
    buffer_append_text(to, "\n");
}

const struct command init_command = {
    .name = "init",
    .arguments = "FILE",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "write a commented scenario to start from",
    .details = "It passes as it is written. Nothing is overwritten, and a FILE of - is standard\n"
               "output. Its first line shows an editor where the schema of scenarios is.",
    .more_help = list_protocols,
    .example = "replibed init first.yaml --protocol chunk",
    .flags =
        (const struct flag[]){
            {"protocol", "NAME", "what the nodes run (default: folder)"},
            {0},
        },
    .run = init,
};
