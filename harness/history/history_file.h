/* A history in a run's directory: history.jsonl, and states/N.jsonl for each capture. Equal
 * histories give equal bytes. docs/formats.md describes the formats. */
#pragma once

#include "harness/history/history.h"

/* The directory must exist. */
bool history_save(const struct history *history, const char *directory, struct error *error);
/* Initialises the history, on the C heap. After a failure there is nothing to free. */
bool history_load(struct history *history, const char *directory, struct error *error);
