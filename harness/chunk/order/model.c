#include "harness/chunk/order/model.h"

#include <inttypes.h>

#include "base/text.h"

enum {
    MOST_QUOTED_BYTES = 32
};

bool effect_resets(const struct chunk_effect *effect)
{
    return effect->kind == EFFECT_REPLACE || effect->kind == EFFECT_DELETE ||
           effect->kind == EFFECT_FORGET;
}

static bool mutate(const struct chunk_rules *rules, const struct chunk_effect *effect,
                   uint64_t *state)
{
    extents_id content = *state == STATE_ABSENT ? 0 : (extents_id)*state;
    uint64_t length = extents_length(rules->store, content);
    struct extent extent = effect->extent, padding = {.start = length, .end = rules->chunk_size};
    uint64_t size = extent.end - extent.start;
    bool has_room = length < rules->chunk_size && size <= rules->chunk_size - length;
    if ((effect->kind == EFFECT_APPEND && length != extent.start) ||
        (effect->kind == EFFECT_PASS_OVER && has_room))
        return false;
    if (effect->kind == EFFECT_PAD || effect->kind == EFFECT_PASS_OVER)
        extent = padding;
    if (effect->kind == EFFECT_ATTEMPT)
        extent = has_room ? (struct extent){length, length + size, extent.source, 0} : padding;
    *state = extents_put(rules->store, content, extent);
    return true;
}

bool effect_apply(const struct chunk_rules *rules, const struct chunk_effect *effect,
                  uint64_t *state)
{
    if (rules->store->is_exhausted)
        return false;
    if (*state == STATE_ANYTHING && !effect_resets(effect))
        return true;
    switch (effect->kind) {
    case EFFECT_REPLACE:
        *state = extents_put(rules->store, 0, effect->extent);
        return true;
    case EFFECT_DELETE:
        *state = STATE_ABSENT;
        return true;
    case EFFECT_FORGET:
        *state = STATE_ANYTHING;
        return true;
    case EFFECT_SEE:
        return *state != STATE_ABSENT &&
               extents_match(rules->store, (extents_id)*state, &effect->sight);
    case EFFECT_MISS:
        return *state == STATE_ABSENT;
    default:
        return mutate(rules, effect, state);
    }
}

static bool step_chunk(const struct linear_model *model, const struct linear_operation *operation,
                       struct linear_state *state)
{
    return effect_apply(model->context, effect_of(operation), &state->number);
}

static bool only_looks(const struct linear_operation *operation)
{
    return effect_of(operation)->kind == EFFECT_SEE || effect_of(operation)->kind == EFFECT_MISS;
}

/* Effects that bring no bytes of their own are alike. */
static void review_open(const struct linear_model *model,
                        const struct linear_operation *const *operations, size_t count,
                        struct linear_hint *hints)
{
    (void)model;
    for (size_t i = 0; i < count; i++) {
        const struct chunk_effect *effect = effect_of(operations[i]);
        if (operations[i]->end == LINEAR_OPEN && effect->extent.start == effect->extent.end)
            hints[i].likeness = 1 + (uint64_t)effect->kind;
    }
}

/* Words */

/* Text is quoted. Other bytes are known by their count, and the first few if those are at hand. */
static void show_bytes(struct buffer *to, const uint8_t *data, uint64_t size)
{
    size_t known = data ? MIN(size, MOST_QUOTED_BYTES) : 0;
    bool is_text = known == size;
    for (size_t i = 0; i < known; i++)
        is_text &= data[i] == 0 || data[i] == '\n' || (data[i] >= ' ' && data[i] <= '~');
    if (is_text) {
        buffer_append_text(to, "\"");
        text_escape(to, bytes_of(data, known));
        buffer_append_text(to, "\"");
        return;
    }
    buffer_printf(to, "%" PRIu64 " byte%s", size, size == 1 ? "" : "s");
    char digits[2 * 3 + 1];
    text_hex(digits, bytes_of(data, MIN(known, 3)));
    if (known)
        buffer_printf(to, " (%s%s)", digits, known > 3 ? ".." : "");
}

static void show_extent(struct buffer *to, const char *verb, const struct extent *extent)
{
    uint8_t data[MOST_QUOTED_BYTES] = {0};
    uint64_t size = extent->end - extent->start;
    if (extent->source)
        call_content(extent->source->call, extent->from, data, MIN(size, sizeof data));
    buffer_printf(to, "%s ", verb);
    show_bytes(to, data, size);
}

static void show_effect(struct buffer *to, const struct linear_operation *operation)
{
    static const char *const words[] = {
        [EFFECT_DELETE] = "delete",     [EFFECT_CREATE] = "create",
        [EFFECT_PAD] = "pad",           [EFFECT_PASS_OVER] = "find no room",
        [EFFECT_MISS] = "find no file", [EFFECT_FORGET] = "lose the database",
    };
    const struct chunk_effect *effect = effect_of(operation);
    uint64_t offset = effect->extent.start;
    switch (effect->kind) {
    case EFFECT_REPLACE:
    case EFFECT_PATCH:
        show_extent(to, effect->kind == EFFECT_PATCH ? "patch" : "write", &effect->extent);
        break;
    case EFFECT_APPEND:
    case EFFECT_ATTEMPT:
        show_extent(to, "append", &effect->extent);
        break;
    case EFFECT_SEE:
        buffer_append_text(to, effect->call ? "read " : "find ");
        show_bytes(to, effect->sight.data, effect->sight.size);
        offset = effect->sight.offset;
        break;
    default:
        buffer_append_text(to, words[effect->kind]);
    }
    if (offset || effect->kind == EFFECT_APPEND || effect->kind == EFFECT_PATCH)
        buffer_printf(to, " at %" PRIu64, offset);
}

static void show_chunk(struct buffer *to, const struct linear_model *model,
                       const struct linear_state *state)
{
    const struct chunk_rules *rules = model->context;
    if (state->number >= STATE_ABSENT) {
        buffer_append_text(to, state->number == STATE_ABSENT ? "no file" : "anything");
        return;
    }
    uint8_t data[MOST_QUOTED_BYTES] = {0};
    uint64_t length = extents_length(rules->store, (extents_id)state->number);
    extents_read(rules->store, (extents_id)state->number, 0, data, MIN(length, sizeof data));
    show_bytes(to, data, length);
}

struct linear_model chunk_model(const struct chunk_rules *rules, uint64_t index)
{
    return (struct linear_model){.initial_number = index == 0 ? STATE_ABSENT : 0,
                                 .step = step_chunk,
                                 .only_reads = only_looks,
                                 .review = review_open,
                                 .show_operation = show_effect,
                                 .show_state = show_chunk,
                                 .context = rules};
}
