/* The text of --help, made from the tables of commands and flags. */
#pragma once

#include <stdio.h>

#include "harness/cli/command.h"

/* The flags that every command takes. Ends with one that has no name. */
extern const struct flag common_flags[];

void help_print_overview(FILE *stream);
void help_print_group(FILE *stream, const char *group);
void help_print_command(FILE *stream, const struct command *command);
