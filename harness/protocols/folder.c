#include "harness/protocols/folder.h"

#include "harness/check/check.h"
#include "harness/explore/folder_exploration.h"
#include "node/folder/folder.h"

const struct protocol folder_protocol = {
    .core = &folder_core,
    .steps = STEP_BIT(STEP_OWN) - 1,
    .has_offsets = true,
    .usual_faults = COMMON_FAULTS,
    .collects_at_end = true,
    .checks = folder_checks,
    .check_count = FOLDER_CHECK_COUNT,
    .new_exploration = folder_exploration_new,
};
