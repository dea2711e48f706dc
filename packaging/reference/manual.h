/* Manual pages for both programs and for each command, from the tables that --help prints. */
#pragma once

#include "base/arena.h"
#include "base/error.h"

/* `date` is as in 2025-01-31. */
bool manual_write(const char *directory, const char *date, struct arena *arena,
                  struct error *error);
