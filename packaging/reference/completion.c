#include "packaging/reference/completion.h"

#include <completion_script.h>

#include "base/system/file.h"
#include "harness/cli/help.h"
#include "harness/cli/modes.h"
#include "harness/scenario/own_step.h"
#include "harness/scenario/step_table.h"
#include "node/daemon/flags.h"

static void list_flags(struct buffer *to, const struct flag *flag)
{
    for (; flag && flag->name; flag++)
        buffer_printf(to, " --%s=%s", flag->name, flag->value ? flag->value : "");
}

static void describe_commands(struct buffer *to)
{
    buffer_append_text(to, "_replibed_describe() {\n    case $1 in\n");
    for (const struct command *const *each = commands; *each; each++) {
        const struct command *command = *each;
        buffer_printf(to, "    'replibed %s') arguments='%s' flags='", command->name,
                      command->arguments ? command->arguments : "");
        list_flags(to, command->flags);
        list_flags(to, common_flags);
        buffer_append_text(to, "' ;;\n");
    }
    buffer_append_text(to, "    replibed-node) arguments='' flags='");
    for (const struct node_flag *flag = node_flags; flag < node_flags + FLAG_COUNT; flag++)
        buffer_printf(to, " %s=%s", flag->name, flag->value);
    buffer_append_text(to, "' ;;\n    *) return 1 ;;\n    esac\n}\n\n");
}

static void list_names(struct buffer *to)
{
    buffer_append_text(to, "_replibed_commands=(");
    for (const struct command *const *command = commands; *command; command++)
        buffer_printf(to, " 'replibed %s'", (*command)->name);
    buffer_append_text(to, " )\n_replibed_modes='");
    for (size_t i = 0; mode_at(i); i++)
        buffer_printf(to, " %s", mode_at(i)->name);
    buffer_append_text(to, "'\n_replibed_protocols='");
    for (size_t i = 0; protocol_at(i); i++)
        buffer_printf(to, " %s", protocol_at(i)->core->name);
    buffer_append_text(to, "'\n_replibed_steps='");
    for (const struct step_type *type = step_types; type < step_types + STEP_OWN; type++)
        buffer_printf(to, " %s", type->name);
    for (size_t i = 0; protocol_at(i); i++) {
        for (size_t step = 0; step < protocol_at(i)->own_step_count; step++)
            buffer_printf(to, " %s", protocol_at(i)->own_steps[step]->name);
    }
    buffer_append_text(to, "'\n\n");
}

bool completion_write(const char *directory, struct arena *arena, struct error *error)
{
    struct buffer text = {.allocator = &arena->allocator};
    list_names(&text);
    describe_commands(&text);
    buffer_append_text(&text, complete_sh);
    /* bash-completion looks for a file of the program's name. */
    return file_make_directories(directory, error) &&
           file_write_atomically(arena_printf(arena, "%s/replibed", directory), buffer_bytes(&text),
                                 0644, error) &&
           file_write_atomically(arena_printf(arena, "%s/replibed-node", directory),
                                 buffer_bytes(&text), 0644, error);
}
