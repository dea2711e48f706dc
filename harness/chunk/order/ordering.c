#include "harness/chunk/order/ordering.h"

#include <inttypes.h>

#include "harness/chunk/order/guide.h"
#include "harness/linearize/explain.h"

enum {
    /* About a second. Once a search has used all that in vain, the rest get a glance. */
    SEARCH_STEPS = 20 * 1000 * 1000,
    MOST_SEARCHES_IN_VAIN = 1,
    GLANCE_STEPS = 100 * 1000,
    STEPS_PER_EFFECT = 2000,
};

static struct linear_result search(const struct linear_model *model,
                                   const struct effect_list *effects, uint64_t steps,
                                   struct arena *arena)
{
    const struct chunk_rules *rules = model->context;
    struct linear_bounds bounds = {.steps = steps + STEPS_PER_EFFECT * effects->count};
    struct linear_result result =
        linear_check(model, effects->items, effects->count, bounds, arena);
    if (result.verdict == LINEAR_FAIL && rules->store->is_exhausted) {
        result.verdict = LINEAR_UNKNOWN;
        result.lacked_memory = true;
    }
    return result;
}

struct linear_result ordering_glance(const struct linear_model *model,
                                     const struct effect_list *effects, struct arena *arena)
{
    return search(model, effects, GLANCE_STEPS, arena);
}

static uint64_t patience_steps(const struct inquiry *inquiry)
{
    return inquiry->undecided_count < MOST_SEARCHES_IN_VAIN ? SEARCH_STEPS : GLANCE_STEPS;
}

struct linear_result ordering_search(struct inquiry *inquiry, const struct linear_model *model,
                                     const struct effect_list *effects, struct arena *arena)
{
    struct linear_result result = search(model, effects, patience_steps(inquiry), arena);
    inquiry->undecided_count += result.verdict == LINEAR_UNKNOWN;
    return result;
}

struct linear_result ordering_find(struct inquiry *inquiry, const struct linear_model *model,
                                   const struct effect_list *effects, struct arena *arena)
{
    for (enum guidance guidance = 0; guidance < GUIDANCE_COUNT; guidance++) {
        struct linear_model guided = guide_model(model, effects, guidance, arena);
        struct linear_result result =
            search(&guided, effects, patience_steps(inquiry) / GUIDANCE_COUNT, arena);
        result.model = model;
        if (result.verdict == LINEAR_PASS)
            return result;
    }
    return ordering_search(inquiry, model, effects, arena);
}

const char *ordering_place(const struct chunk_past *effects, struct arena *arena)
{
    return arena_printf(arena, "%s, chunk %" PRIu64, show_path(arena, effects->path),
                        effects->index);
}

static const char *explain(struct inquiry *inquiry, const struct chunk_past *effects,
                           const struct linear_result *result)
{
    struct buffer text = {.allocator = &inquiry->arena->allocator};
    buffer_printf(&text, "%s: ", ordering_place(effects, inquiry->arena));
    linear_explain(&text, result);
    return buffer_text(&text);
}

void ordering_report(struct inquiry *inquiry, const struct chunk_past *effects,
                     const struct linear_result *result, struct findings *findings)
{
    if (result->verdict == LINEAR_UNKNOWN && !findings->undecided)
        findings->undecided = explain(inquiry, effects, result);
    if (result->verdict != LINEAR_FAIL)
        return;
    const struct paired_call *call = effect_of(result->stuck)->call;
    FOUND_AT(findings, inquiry->arena, (effects->path, call ? result->stuck->client : NULL, NULL),
             "%s", explain(inquiry, effects, result));
}

const struct linear_result *ordering_keep(struct inquiry *inquiry, const struct chunk_past *effects,
                                          const struct linear_result *result)
{
    struct arena *arena = inquiry->arena;
    struct effect_list copies = {0};
    for (size_t i = 0; i < result->count; i++) {
        const struct linear_operation *operation = result->operations[i];
        effect_list_add(&copies, operation->client, operation->start, operation->end,
                        *effect_of(operation), arena);
    }
    struct linear_model *model = memory_copy(&arena->allocator, result->model, sizeof *model);
    struct linear_result *kept = arena_new(arena, 1, sizeof *kept);
    *kept = search(model, &copies, SEARCH_STEPS, arena);
    kept->key = ordering_place(effects, arena);
    return kept;
}
