#include "harness/folder/table.h"

#include "harness/folder/checks.h"
#include "harness/folder/content.h"
#include "harness/folder/exploration.h"
#include "harness/folder/explore/vocabulary.h"
#include "harness/folder/starter.h"
#include "node/folder/folder.h"

const struct protocol folder_protocol = {
    .core = &folder_core,
    .starter = folder_starter,
    .steps = STEP_BIT(STEP_OWN) - 1,
    .has_offsets = true,
    .find_content = folder_find_content,
    .usual_faults = COMMON_FAULTS,
    .collects_at_end = true,
    .checks = folder_checks,
    .check_count = FOLDER_CHECK_COUNT,
    .explore_form = &vocabulary_form,
    .new_exploration = folder_exploration_new,
};
