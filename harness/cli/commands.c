#include "harness/cli/command.h"

extern const struct command run_command;
extern const struct command check_command;

const struct command *const commands[] = {
    &run_command,
    &check_command,
    NULL,
};
