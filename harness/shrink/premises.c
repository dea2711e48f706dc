#include "harness/shrink/premises.h"

#include <string.h>

/* Whether one path is the other, or lies below it. */
static bool paths_meet(const char *one, const char *other)
{
    if (!one || !other)
        return false;
    size_t shorter = MIN(strlen(one), strlen(other));
    return !strncmp(one, other, shorter) &&
           (!shorter || one[shorter] == '/' || other[shorter] == '/' ||
            one[shorter] == other[shorter]);
}

static bool touches(const struct operation *operation, const char *path)
{
    return paths_meet(operation->path, path) || paths_meet(operation->other, path);
}

static bool writes(const struct operation *operation, struct bytes text)
{
    return text.data && operation->text.data && bytes_compare(operation->text, text) == 0;
}

static bool bears_on(const struct operation *operation, const struct step *step)
{
    return touches(operation, step->expect.path) || touches(operation, step->operation.path) ||
           touches(operation, step->operation.other) || writes(operation, step->expect.kept) ||
           writes(operation, step->expect.gone) || step->expect.files.given ||
           step->expect.conflicts.given || step->expect.tombstones.given;
}

void premises_mark(struct step_list *steps)
{
    bool *needed = memory_new(NULL, steps->count * sizeof *needed), any = false;
    for (bool grew = true; grew;) {
        grew = false;
        for (size_t i = 0; i < steps->count; i++) {
            const struct step *step = &steps->items[i];
            bool is_open = is_premise(step) && step_is_operation(step);
            for (size_t j = 0; is_open && !needed[i] && j < steps->count; j++)
                if ((needed[j] || steps->items[j].kind == STEP_EXPECT) &&
                    bears_on(&step->operation, &steps->items[j]))
                    needed[i] = grew = any = true;
        }
    }
    for (size_t i = 0; i < steps->count; i++) {
        struct step *step = &steps->items[i];
        if (step_is_operation(step) ? !needed[i] : !any || step->kind == STEP_EXPECT)
            step->position = (struct position){0};
    }
    memory_free(NULL, needed);
}

size_t premises_count(const struct step_list *steps)
{
    size_t count = 0;
    ARRAY_EACH (step, steps)
        count += is_premise(step);
    return count;
}
