/* What a run records of its tool, as a JSON object: its name, version, settings and habits. It is
 * an `own` event of the history, so that the checks need nothing else. */
#pragma once

#include <jansson.h>

#include "harness/history/history.h"
#include "harness/tools/description/tool.h"

/* `version` may be NULL. */
const char *record_write(const struct topology *topology, const char *version, struct arena *arena);
/* A new reference; or NULL if the history has no record. */
json_t *record_read(const struct history *history);
struct tool_habits record_habits(const json_t *record);
