/* What an `expect` step rests on. A check holds for any steps, but an expectation only for those
 * that its author wrote before it. Without them it fails on a faultless core too, so they must
 * stay. */
#pragma once

#include "harness/scenario/step.h"

/* In a flat list, the written steps are those with a position. This takes it from all but the
 * premises: the written operations that lead, through their paths, to a path or a content that is
 * expected; and, if there are any, the written faults and waits. */
void premises_mark(struct step_list *steps);

static inline bool is_premise(const struct step *step)
{
    return step->position.line != 0;
}

size_t premises_count(const struct step_list *steps);
