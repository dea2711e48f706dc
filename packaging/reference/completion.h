/* Bash completion for both programs: the tables that --help prints, and then complete.sh. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

bool completion_write(const char *directory, struct arena *arena, struct error *error);
