/* The checks of the folder protocol. docs/checks.md says what each one proves, and what it excuses.
 */
#pragma once

#include "harness/check/check.h"

enum {
    FOLDER_CHECK_COUNT = 11
};

extern const struct check folder_checks[FOLDER_CHECK_COUNT];

/* The invariants that hold at every moment (of `tree`, `version-vectors` and `gc-safe`), on one
 * capture of the databases, taken now. Gives the first check that fails and its result, or NULL. */
const struct check *check_moment(struct judge *judge, const struct capture *capture,
                                 struct check_result *result);
