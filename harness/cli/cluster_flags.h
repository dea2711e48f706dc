/* The flag that every command for a running cluster takes. */
#pragma once

#include "harness/cli/command.h"

#define DEFAULT_DIRECTORY ".replibed"
#define DIRECTORY_HELP "the cluster's directory (default " DEFAULT_DIRECTORY ")"

static inline const char *flag_directory(const struct invocation *invocation)
{
    const char *path = flag_text(invocation, "dir");
    return path ? path : DEFAULT_DIRECTORY;
}
