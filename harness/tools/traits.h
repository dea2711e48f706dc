/* Tells a failure that a tool documents from one that it does not. Either stays a failure. */
#pragma once

#include "harness/check/check.h"
#include "harness/tools/description/tool.h"

/* The tool's trait that accounts for the first fault; or TOOL_TRAIT_COUNT. A trait does only if the
 * run did what it is about, at that fault's path. */
enum tool_trait trait_behind(const struct check_result *failure, const struct history *history,
                             const struct tool_habits *habits);
