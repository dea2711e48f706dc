#include "harness/shrink/races.h"

static bool is_change(const struct step *step)
{
    return step_is_operation(step) && step->kind != STEP_READ;
}

static bool waits_for(const struct step *step, size_t node)
{
    switch (step->kind) {
    case STEP_SYNC:
        return step->node == node || step->peer == node;
    case STEP_READ_JOURNAL:
        return node_list_covers(&step->nodes, node);
    default:
        return step->kind == STEP_CONVERGE;
    }
}

bool races_with_next(const struct step_list *steps, size_t index)
{
    size_t node = steps->items[index].node;
    if (!is_change(&steps->items[index]))
        return false;
    for (size_t i = index + 1; i < steps->count && !waits_for(&steps->items[i], node); i++) {
        if (is_change(&steps->items[i]) && steps->items[i].node == node)
            return true;
    }
    return false;
}

size_t races_count(const struct step_list *steps)
{
    size_t count = 0;
    for (size_t i = 0; i < steps->count; i++)
        count += races_with_next(steps, i);
    return count;
}
