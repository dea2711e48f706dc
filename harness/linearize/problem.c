#include "harness/linearize/problem.h"

#include <assert.h>

#include "base/array.h"

/* Each order is total, so that the search does not depend on the C library's qsort. */

static int by_end(const void *one, const void *other)
{
    const struct closed_operation *a = one, *b = other;
    return a->end != b->end ? COMPARE(a->end, b->end) : COMPARE(a->operation, b->operation);
}

static int by_likeness(const void *one, const void *other)
{
    const struct open_operation *a = one, *b = other;
    if (a->hint.likeness != b->hint.likeness)
        return COMPARE(a->hint.likeness, b->hint.likeness);
    if (a->operation->start != b->operation->start)
        return COMPARE(a->operation->start, b->operation->start);
    return COMPARE(a->operation, b->operation);
}

static int by_time(const void *one, const void *other)
{
    const struct timed_number *a = one, *b = other;
    return a->time != b->time ? COMPARE(a->time, b->time) : COMPARE(a->number, b->number);
}

/* Most histories come in order already. */
static void sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    for (size_t i = 1; i < count; i++) {
        if (compare((char *)items + (i - 1) * size, (char *)items + i * size) > 0) {
            array_sort(items, count, size, compare);
            return;
        }
    }
}

static bool only_reads(const struct linear_model *model, const struct linear_operation *operation)
{
    return model->only_reads && model->only_reads(operation);
}

static void arrange_closed(struct linear_problem *problem,
                           const struct linear_operation *const *operations, size_t count,
                           struct arena *arena)
{
    problem->closed = arena_new(arena, count, sizeof *problem->closed);
    for (size_t i = 0; i < count; i++) {
        const struct linear_operation *operation = operations[i];
        assert(operation->start <= operation->end);
        if (operation->end != LINEAR_OPEN)
            problem->closed[problem->closed_count++] = (struct closed_operation){
                operation, operation->start, operation->end, only_reads(problem->model, operation)};
    }
    sort(problem->closed, problem->closed_count, sizeof *problem->closed, by_end);
    problem->closed_starts = arena_new(arena, problem->closed_count, sizeof(struct timed_number));
    for (uint32_t i = 0; i < problem->closed_count; i++)
        problem->closed_starts[i] = (struct timed_number){problem->closed[i].start, i};
    sort(problem->closed_starts, problem->closed_count, sizeof(struct timed_number), by_time);
}

/* A kind matters for as long as any of its members does. */
static void form_kinds(struct open_operation *open, uint32_t count)
{
    sort(open, count, sizeof *open, by_likeness);
    for (uint32_t first = 0, end; first < count; first = end) {
        struct linear_hint hint = open[first].hint;
        for (end = first + 1;
             end < count && hint.likeness && open[end].hint.likeness == hint.likeness; end++)
            hint.matters_until = MAX(hint.matters_until, open[end].hint.matters_until);
        for (uint32_t i = first; i < end; i++)
            open[i] = (struct open_operation){open[i].operation, hint, first};
    }
}

static void arrange_open(struct linear_problem *problem,
                         const struct linear_operation *const *operations, size_t count,
                         struct arena *arena)
{
    const struct linear_model *model = problem->model;
    struct linear_hint *hints = arena_new(arena, count, sizeof *hints);
    for (size_t i = 0; i < count; i++)
        hints[i].matters_until = LINEAR_OPEN;
    if (model->review)
        model->review(model, operations, count, hints);

    problem->open = arena_new(arena, count - problem->closed_count, sizeof *problem->open);
    for (size_t i = 0; i < count; i++) {
        const struct linear_operation *operation = operations[i];
        if (operation->end == LINEAR_OPEN && hints[i].matters_until >= operation->start &&
            !only_reads(model, operation))
            problem->open[problem->open_count++] = (struct open_operation){operation, hints[i], 0};
    }
    form_kinds(problem->open, problem->open_count);
    problem->open_starts = arena_new(arena, problem->open_count, sizeof(struct timed_number));
    for (uint32_t i = 0; i < problem->open_count; i++)
        problem->open_starts[i] = (struct timed_number){problem->open[i].operation->start, i};
    sort(problem->open_starts, problem->open_count, sizeof(struct timed_number), by_time);
}

struct linear_problem linear_problem_of(const struct linear_model *model,
                                        const struct linear_operation *const *operations,
                                        size_t count, struct arena *arena)
{
    assert(count < UINT32_MAX);
    struct linear_problem problem = {.model = model};
    arrange_closed(&problem, operations, count, arena);
    if (problem.closed_count < count)
        arrange_open(&problem, operations, count, arena);
    return problem;
}
