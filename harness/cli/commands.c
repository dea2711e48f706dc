#include "harness/cli/command.h"

extern const struct command init_command;
extern const struct command validate_command;
extern const struct command schema_command;
extern const struct command run_command;
extern const struct command check_command;
extern const struct command report_command;
extern const struct command stress_command;
extern const struct command explore_command;
extern const struct command crash_sweep_command;
extern const struct command sweep_command;
extern const struct command matrix_command;
extern const struct command up_command;
extern const struct command do_command;
extern const struct command status_command;
extern const struct command down_command;
extern const struct command put_command;
extern const struct command get_command;
extern const struct command ls_command;
extern const struct command rm_command;
extern const struct command compose_command;
extern const struct command keys_command;
extern const struct command agent_command;
extern const struct command monitor_command;
extern const struct command durability_command;
extern const struct command queue_command;

const struct command *const commands[] = {
    &init_command,       &validate_command,
    &run_command,        &up_command,
    &do_command,         &status_command,
    &down_command,       &put_command,
    &get_command,        &ls_command,
    &rm_command,         &check_command,
    &report_command,     &stress_command,
    &explore_command,    &crash_sweep_command,
    &sweep_command,      &matrix_command,
    &compose_command,    &keys_command,
    &agent_command,      &monitor_command,
    &durability_command, &queue_command,
    &schema_command,     NULL,
};
