/* A folder node previews only a file of many megabytes, which no input has room for. So this seed
 * is composed, and not recorded: the preview of one tiny part, and the chunks that it asks for. */
#pragma once

#include "tests/fuzz/fuzz.h"

void preview_seed_add(struct seeds *seeds);
