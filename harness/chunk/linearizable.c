/* `linearizable`: on each chunk, one order explains all calls, the reads among them. */
#include "harness/chunk/checks.h"

#include "harness/chunk/order/ordering.h"
#include "harness/linearize/explain.h"
#include "node/chunk/options.h"

struct strict_order {
    struct findings findings;
    const struct linear_result *first_failure;
    size_t call_count, open_count, chunk_count;
};

bool chunk_promises_linearizable(const struct history_setup *setup)
{
    return setup->options[CHUNK_READS] == READS_LINEARIZABLE;
}

static void order_chunk(struct inquiry *inquiry, const struct path_calls *calls, uint64_t index,
                        struct arena *scratch)
{
    struct strict_order *strict = inquiry->strict;
    struct chunk_past effects = effects_on_chunk(inquiry, calls, index, scratch);
    ARRAY_EACH (read, &effects.reads)
        *ARRAY_ADD(&scratch->allocator, &effects.changes) = *read;
    struct linear_model model = chunk_model(&inquiry->rules, index);
    struct linear_result result = ordering_find(inquiry, &model, &effects.changes, scratch);
    ordering_report(inquiry, &effects, &result, &strict->findings);
    if (result.verdict == LINEAR_FAIL)
        strict->first_failure = ordering_keep(inquiry, &effects, &result);
    strict->chunk_count++;
}

/* It stops at the first chunk that fails, since a picture of one is as much as anyone reads. */
static const struct strict_order *strict_order_of(struct judge *judge)
{
    struct inquiry *inquiry = inquiry_of(judge);
    if (inquiry->strict)
        return inquiry->strict;
    struct strict_order *strict = inquiry->strict = arena_new(judge->arena, 1, sizeof *strict);
    struct arena scratch;
    arena_init(&scratch, NULL);
    ARRAY_EACH (calls, &inquiry->paths) {
        strict->call_count += calls->count;
        for (size_t i = 0; i < calls->count; i++)
            strict->open_count += calls->items[i]->outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN;
        effects_check_answers(inquiry, calls, &strict->findings);
        uint64_t count = effects_chunk_count(inquiry, calls);
        if (effects_are_too_many(calls, count, &strict->findings, judge->arena))
            continue;
        for (uint64_t index = 0; index < count && !strict->findings.count; index++) {
            order_chunk(inquiry, calls, index, &scratch);
            arena_clear(&scratch);
        }
    }
    return strict;
}

const struct linear_result *chunk_unordered_calls(struct judge *judge)
{
    return strict_order_of(judge)->first_failure;
}

struct check_result chunk_check_linearizable(struct judge *judge)
{
    const struct strict_order *strict = strict_order_of(judge);
    struct check_result result = findings_result(
        &strict->findings, judge, "%s on %s, %zu with no known outcome",
        show_count(judge, strict->call_count, "call", "calls"),
        show_count(judge, strict->chunk_count, "chunk", "chunks"), strict->open_count);
    if (!strict->first_failure)
        return result;
    struct buffer detail = {.allocator = &judge->arena->allocator};
    buffer_printf(&detail, "%s\n", result.detail);
    linear_timeline(&detail, strict->first_failure);
    detail.size--;
    result.detail = buffer_text(&detail);
    return result;
}
