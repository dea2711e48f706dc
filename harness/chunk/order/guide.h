/* A short cut to an order. Answers name the file that a call met, so the calls on one file can be
 * kept together, and those on its successors need not be tried among them. That only narrows the
 * search: an order that is found is legal whatever the core said, and a failure proves nothing. */
#pragma once

#include "harness/chunk/order/effects.h"

enum guidance {
    /* Also, the files follow each other as their calls' times suggest, and a call with no known
     * outcome had any effect before it was given up. */
    GUIDANCE_CLOSE,
    GUIDANCE_LOOSE,
    GUIDANCE_COUNT,
};

/* `plain` is a chunk_model(). */
struct linear_model guide_model(const struct linear_model *plain, const struct effect_list *effects,
                                enum guidance guidance, struct arena *arena);
