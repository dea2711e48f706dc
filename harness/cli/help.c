#include "harness/cli/help.h"

#include <ctype.h>
#include <string.h>

const struct flag common_flags[] = {
    {"json", NULL, "print one JSON document on standard output"},
    {"quiet", NULL, "show no progress or hints; only results, warnings and errors"},
    {"help", NULL, "print this, and exit"},
    {0},
};

static void print_summary(FILE *stream, const struct command *command)
{
    int width = (int)strlen(command->name);
    for (const struct command *const *other = commands; *other; other++)
        width = MAX(width, (int)strlen((*other)->name));
    fprintf(stream, "  %-*s  %s\n", width, command->name, command->summary);
}

void help_print_overview(FILE *stream)
{
    fputs("Replibed runs replicated storage through faults, and says which promises held.\n\n"
          "Usage: replibed COMMAND [ARGUMENT...] [FLAG...]\n\nCommands:\n",
          stream);
    for (const struct command *const *command = commands; *command; command++)
        print_summary(stream, *command);
    fputs("\nExample:\n  replibed init first.yaml\n  replibed run first.yaml\n\n"
          "`replibed COMMAND --help` says more, and `replibed --version` gives the version.\n"
          "Exit status: 0 all held; 1 a check or an expectation failed; 2 bad input;\n"
          "3 the run could not be carried out or decided.\n",
          stream);
}

void help_print_group(FILE *stream, const char *group)
{
    fprintf(stream, "Usage: replibed %s KIND [ARGUMENT...] [FLAG...]\n\nCommands:\n", group);
    for (const struct command *const *command = commands; *command; command++) {
        if (command_second_word(*command, group))
            print_summary(stream, *command);
    }
    fputs("\nExamples:\n", stream);
    for (const struct command *const *command = commands; *command; command++) {
        if (command_second_word(*command, group))
            fprintf(stream, "  %s\n", (*command)->example);
    }
    fprintf(stream, "\n`replibed %s KIND --help` says more.\n", group);
}

static void print_usage(FILE *stream, const struct command *command)
{
    fprintf(stream, "Usage: replibed %s%s%s [FLAG...]\n", command->name,
            command->arguments ? " " : "", command->arguments ? command->arguments : "");
}

static void print_flags(FILE *stream, const struct flag *flag)
{
    for (; flag && flag->name; flag++) {
        int used = fprintf(stream, "  --%s %s", flag->name, flag->value ? flag->value : "");
        fprintf(stream, "%*s%s\n", MAX(21 - used, 2), "", flag->help);
    }
}

void help_print_command(FILE *stream, const struct command *command)
{
    print_usage(stream, command);
    fprintf(stream, "\n%c%s.\n", toupper((unsigned char)command->summary[0]), command->summary + 1);
    if (command->details) {
        bool has_line_end = command->details[strlen(command->details) - 1] == '\n';
        fprintf(stream, "\n%s%s", command->details, has_line_end ? "" : "\n");
    }
    fputs("\nFlags:\n", stream);
    print_flags(stream, command->flags);
    print_flags(stream, common_flags);
    if (command->more_help) {
        struct buffer text = {0};
        command->more_help(&text);
        fprintf(stream, "\n%s", buffer_text(&text));
        buffer_free(&text);
    }
    fprintf(stream, "\nExample:\n  %s\n", command->example);
}
