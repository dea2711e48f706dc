/* The table behind enum folder_option. */
#pragma once

#include "node/folder/folder.h"

extern const struct option_spec folder_options[FOLDER_OPTION_COUNT];
