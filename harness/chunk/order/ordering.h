/* One bounded search for an order of the effects on one chunk, and the words for its outcome. */
#pragma once

#include "harness/chunk/order/effects.h"

/* The result points into the list and at the model. */
struct linear_result ordering_search(struct inquiry *inquiry, const struct linear_model *model,
                                     const struct effect_list *effects, struct arena *arena);
/* The same for a chunk_model(), with the short cuts of guide.h first. */
struct linear_result ordering_find(struct inquiry *inquiry, const struct linear_model *model,
                                   const struct effect_list *effects, struct arena *arena);
/* One with few steps, for a search that is only a short cut. */
struct linear_result ordering_glance(const struct linear_model *model,
                                     const struct effect_list *effects, struct arena *arena);
/* Such as "logs/a, chunk 2". */
const char *ordering_place(const struct chunk_past *effects, struct arena *arena);
/* Adds a fault for a failure, or the reason why it is undecided. */
void ordering_report(struct inquiry *inquiry, const struct chunk_past *effects,
                     const struct linear_result *result, struct findings *findings);
/* The same result again, in memory that lasts as long as the inquiry. */
const struct linear_result *ordering_keep(struct inquiry *inquiry, const struct chunk_past *effects,
                                          const struct linear_result *result);
