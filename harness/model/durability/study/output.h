/* A finished study as JSON and as a page of plots. docs/durability.md describes both. */
#pragma once

#include <jansson.h>

#include "harness/model/durability/study/study.h"

/* A new reference. */
json_t *study_to_json(const struct study *study);
void study_format_page(struct buffer *to, const struct study *study);
