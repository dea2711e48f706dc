/* Fills the placeholders of a description, such as {folder}. `{{` is a plain brace.
 *
 * An argument, a list of arguments or a line that mentions a peer is repeated for each of them. A
 * value never splits an argument, whatever it holds. */
#pragma once

#include "base/yaml/tree.h"

struct template_peer {
    const char *name, *folder;
    unsigned port;
};

struct template_values {
    const char *node, *folder, *state, *config, *conflicts;
    unsigned port;
    const struct template_peer *peers;
    size_t peer_count;
    const struct yaml *arguments; /* what stands for the argument "{arguments}"; or NULL */
};

/* The two that follow take only what has passed these. */
bool template_check_text(const struct yaml *text, struct error *error);
bool template_check_command(const struct yaml *command, struct error *error);

const char *template_text(const char *text, const struct template_values *values,
                          struct arena *arena);
/* Ends with NULL. */
const char **template_command(const struct yaml *command, const struct template_values *values,
                              struct arena *arena);
/* Whether the command is told where to listen. */
bool template_has_port(const struct yaml *command);
