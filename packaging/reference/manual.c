#include "packaging/reference/manual.h"

#include <ctype.h>
#include <string.h>

#include "base/system/file.h"
#include "harness/cli/help.h"
#include "node/daemon/flags.h"
#include "packaging/reference/roff.h"

struct manual {
    const char *directory, *date;
    struct arena *arena;
    const char *name; /* of the page that is being written */
    struct buffer page;
};

static void section(struct manual *manual, const char *title)
{
    buffer_printf(&manual->page, ".SH %s\n", title);
}

static void paragraph(struct manual *manual, const char *text)
{
    buffer_append_text(&manual->page, ".PP\n");
    roff_prose(&manual->page, text);
}

/* `value` may be NULL or empty. */
static void term(struct manual *manual, const char *name, const char *value)
{
    buffer_append_text(&manual->page, "\\fB");
    roff_inline(&manual->page, name);
    if (value && *value) {
        buffer_append_text(&manual->page, "\\fR \\fI");
        roff_inline(&manual->page, value);
    }
    buffer_append_text(&manual->page, "\\fR\n");
}

static void item(struct manual *manual, const char *name, const char *value, const char *text)
{
    buffer_append_text(&manual->page, ".TP\n");
    term(manual, name, value);
    roff_prose(&manual->page, text);
}

static void begin(struct manual *manual, const char *name, const char *summary)
{
    manual->name = name;
    manual->page.size = 0;
    char *title = arena_printf(manual->arena, "%s", name);
    for (char *letter = title; *letter; letter++)
        *letter = (char)toupper((unsigned char)*letter);
    buffer_printf(&manual->page, ".TH %s 1 %s \"Replibed " REPLIBED_VERSION "\" \"Replibed\"\n",
                  title, manual->date);
    /* A flag or a path that is broken in two cannot be copied. */
    buffer_append_text(&manual->page, ".nh\n.ad l\n");
    section(manual, "NAME");
    roff_prose(&manual->page, arena_printf(manual->arena, "%s - %s", name, summary));
    section(manual, "SYNOPSIS");
}

static bool finish(struct manual *manual, const char *example, const char *related,
                   struct error *error)
{
    section(manual, "EXAMPLES");
    roff_verbatim(&manual->page, example);
    section(manual, "SEE ALSO");
    buffer_printf(&manual->page, ".BR %s (1)\n", related);
    const char *path = arena_printf(manual->arena, "%s/%s.1", manual->directory, manual->name);
    return file_write_atomically(path, buffer_bytes(&manual->page), 0644, error);
}

static void list_flags(struct manual *manual, const struct flag *flag)
{
    for (; flag && flag->name; flag++)
        item(manual, arena_printf(manual->arena, "--%s", flag->name), flag->value, flag->help);
}

static void list_statuses(struct manual *manual)
{
    section(manual, "EXIT STATUS");
    item(manual, "0", NULL, "All held.");
    item(manual, "1", NULL, "A check or an expectation failed.");
    item(manual, "2", NULL, "Bad input, reported as file:line:column: cause.");
    item(manual, "3", NULL, "The work could not be carried out or decided.");
}

/* As in replibed-model-queue. */
static const char *page_name(const struct command *command, struct arena *arena)
{
    char *name = arena_printf(arena, "replibed-%s", command->name);
    for (char *space; (space = strchr(name, ' '));)
        *space = '-';
    return name;
}

static bool write_command(struct manual *manual, const struct command *command, struct error *error)
{
    struct arena *arena = manual->arena;
    begin(manual, page_name(command, arena), command->summary);
    term(manual, arena_printf(arena, "replibed %s", command->name),
         command->arguments ? arena_printf(arena, "%s [FLAG...]", command->arguments)
                            : "[FLAG...]");
    section(manual, "DESCRIPTION");
    roff_prose(&manual->page,
               arena_printf(arena, "%c%s.", toupper((unsigned char)*command->summary),
                            command->summary + 1));
    if (command->details)
        paragraph(manual, command->details);
    section(manual, "OPTIONS");
    list_flags(manual, command->flags);
    list_flags(manual, common_flags);
    if (command->more_help) {
        struct buffer text = {.allocator = &arena->allocator};
        command->more_help(&text);
        section(manual, "REFERENCE");
        roff_verbatim(&manual->page, buffer_text(&text));
    }
    list_statuses(manual);
    return finish(manual, command->example, "replibed", error);
}

static bool write_overview(struct manual *manual, struct error *error)
{
    begin(manual, "replibed", "a testbed for file replication");
    term(manual, "replibed", "COMMAND [ARGUMENT...] [FLAG...]");
    section(manual, "DESCRIPTION");
    roff_prose(&manual->page,
               "Replibed runs replicated storage through faults, and says which promises held. A "
               "scenario describes a cluster, and a script of file operations and faults. It runs "
               "on processes, in containers or in a deterministic simulator.");
    section(manual, "COMMANDS");
    for (const struct command *const *command = commands; *command; command++)
        item(manual, (*command)->name, (*command)->arguments,
             arena_printf(manual->arena, "%s; see %s(1)", (*command)->summary,
                          page_name(*command, manual->arena)));
    section(manual, "OPTIONS");
    list_flags(manual, common_flags);
    item(manual, "--version", NULL, node_flags[FLAG_VERSION].help);
    section(manual, "ENVIRONMENT");
    item(manual, "NO_COLOR", NULL, "If it is set and not empty, nothing is printed in colour.");
    item(manual, "REPLIBED_AGENTS", NULL, "The default of --agents.");
    item(manual, "REPLIBED_IMAGE", NULL, "The image for --mode docker; replibed by default.");
    item(manual, "REPLIBED_KEYS", NULL, "The default of --keys.");
    section(manual, "FILES");
    roff_prose(&manual->page,
               "PREFIX is the directory above the program's: /usr, for the package.");
    item(manual, "PREFIX/share/replibed/", NULL,
         "The shipped topologies/ and fault/scenarios/, which the examples name from there, and "
         "scenario.schema.json for editors.");
    item(manual, "PREFIX/share/doc/replibed/", NULL, "The manual. Start with README.md.");
    item(manual, "PREFIX/lib/replibed/", NULL, "The library that injects disk faults.");
    list_statuses(manual);
    return finish(manual, "replibed run /usr/share/replibed/fault/scenarios/demo.yaml",
                  "replibed\\-node", error);
}

static bool write_node(struct manual *manual, struct error *error)
{
    begin(manual, "replibed-node", "one node of a Replibed cluster");
    term(manual, "replibed-node", NODE_USAGE);
    section(manual, "DESCRIPTION");
    roff_prose(&manual->page, NODE_SUMMARY " It logs to standard error.");
    paragraph(manual, "replibed(1) starts nodes by itself. To run one on another host, give it an "
                      "address in a topology; replibed-keys(1) then writes a directory with its "
                      "keys and its node.yaml.");
    section(manual, "OPTIONS");
    for (const struct node_flag *flag = node_flags; flag < node_flags + FLAG_COUNT; flag++)
        item(manual, flag->name, flag->value, flag->help);
    section(manual, "FILES");
    item(manual, "/var/lib/replibed/NAME/", NULL,
         "Where the systemd unit replibed-node@NAME expects that directory. It runs the node as "
         "the user replibed.");
    item(manual, "~/replibed/NAME/", NULL, "The same, under systemctl --user.");
    section(manual, "EXIT STATUS");
    item(manual, "0", NULL, "It was asked to stop, or did what was asked.");
    item(manual, "1", NULL, "Its database is damaged.");
    item(manual, "2", NULL, "A bad command line or configuration.");
    item(manual, "3", NULL, "It could not start, as when its port or its directory is taken.");
    return finish(manual, NODE_EXAMPLE, "replibed", error);
}

bool manual_write(const char *directory, const char *date, struct arena *arena, struct error *error)
{
    struct manual manual = {directory, date, arena, .page = {.allocator = &arena->allocator}};
    if (!file_make_directories(directory, error))
        return false;
    for (const struct command *const *command = commands; *command; command++) {
        if (!write_command(&manual, *command, error))
            return false;
    }
    return write_overview(&manual, error) && write_node(&manual, error);
}
