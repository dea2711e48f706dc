/* Where programs are. The paths live in the arena. */
#pragma once

#include "base/arena.h"

/* The PATH, or a usual one if it is not set. */
const char *program_search_path(void);
/* The whole path of a program, or NULL. A name with no slash is looked for on the PATH, where an
 * empty entry does not stand for the current directory. */
const char *program_find(const char *name, struct arena *arena);
/* The directory of the running program; or NULL, with errno. */
const char *program_own_directory(struct arena *arena);
