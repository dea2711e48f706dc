/* What a hierarchy's run came to: hits and misses, costs, latencies, and the best that was
 * possible. They follow from the history. docs/cache.md defines each. */
#pragma once

#include "harness/cache/requests.h"
#include "harness/run/result.h"

void cache_add_figures(struct result *result, const struct history *history, struct arena *arena);
/* Adds the figures of Belady's optimum, if the history allows them. */
void cache_add_optimum(struct result *result, const struct past_requests *past,
                       struct arena *arena);

/* The series of keys that a hierarchy was asked for and found, in the arena. Gives their count. */
size_t past_references(const struct past_requests *past, size_t family, uint32_t **keys,
                       struct arena *arena);

struct sheet;
void cache_add_sections(const struct sheet *sheet);
