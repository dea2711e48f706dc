/* The folder's checks, as they apply to another's tool. docs/tools.md says how they differ. */
#pragma once

#include "harness/check/check.h"
#include "harness/tools/description/tool.h"

enum {
    TOOL_CHECK_COUNT = 11
};

/* How the detail starts of a failure that one of the tool's traits accounts for. */
#define DOCUMENTED "as documented"
/* How the text starts of a converge that ran out of time. */
#define SLOW "slow"

extern const struct check tool_checks[TOOL_CHECK_COUNT];

/* Evens out, in the folders, those modes and times that the tool does not mean to keep equal. */
void capture_overlook(struct capture *capture, const struct tool_habits *habits);
