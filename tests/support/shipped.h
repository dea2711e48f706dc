/* The scenarios that the project ships. */
#pragma once

#include <glob.h>

/* Their paths, sorted. Free them with globfree. */
glob_t shipped_scenarios(void);
