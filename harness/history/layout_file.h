/* The options and buses in the first line of a history, for a protocol that has no folder. */
#pragma once

#include "harness/history/history.h"
#include "harness/history/jsonl.h"

/* The setup has its protocol's name and its nodes. A reader finds the core by that name. */
void layout_fields(struct jsonl *jsonl, json_t *line, struct history_setup *setup);
