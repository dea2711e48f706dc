/* Runs a description's commands for a node: in its state directory, with an environment of their
 * own, and with their output in its log. */
#pragma once

#include "harness/tools/cluster/site.h"

/* For a command that concerns every neighbour, and not one. */
#define ALL_PEERS SIZE_MAX

/* Fails, naming the package, unless every program of the tool is installed. */
bool launch_find_programs(const struct tool *tool, struct error *error);
bool launch(struct guest *guest, struct job *job, const struct yaml *command, size_t peer,
            struct error *error);
/* Writes the node's `files`, and runs `setup` if its state is new. */
bool launch_prepare(struct guest *guest, struct error *error);
/* The first line that `version` prints, or NULL if there is no such command. */
bool launch_version(struct guest *guest, const char **version, struct arena *arena,
                    struct error *error);
/* Appends how a job that has been collected ended, and the end of the node's log. */
void launch_explain(const struct guest *guest, const struct job *job, struct buffer *to);
