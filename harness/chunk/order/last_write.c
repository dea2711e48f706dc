#include "harness/chunk/order/last_write.h"

#include "harness/chunk/order/ordering.h"

struct chosen_write {
    struct chunk_rules rules;
    const struct paired_call *write;
};

const struct paired_call *last_write_in(const struct linear_result *order)
{
    for (size_t i = order->order_count; i-- > 0;) {
        if (effect_resets(effect_of(order->order[i])))
            return effect_of(order->order[i])->call;
    }
    return NULL;
}

bool last_write_is_possible(const struct path_calls *calls, const struct paired_call *write)
{
    if (write && write->outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN)
        return true;
    for (size_t i = 0; i < calls->count; i++) {
        const struct paired_call *other = calls->items[i];
        if (other->outcome == CONTROL__ANSWER__OUTCOME__DONE && effects_replace_file(other) &&
            (!write || other->call_index > write->answer_index))
            return false;
    }
    return true;
}

/* Until the chosen write the state is anything, and only then may another one happen. */
static bool step_from_write(const struct linear_model *model,
                            const struct linear_operation *operation, struct linear_state *state)
{
    const struct chosen_write *chosen = model->context;
    const struct chunk_effect *effect = effect_of(operation);
    if (effect_resets(effect) && effect->call != chosen->write)
        return state->number == STATE_ANYTHING;
    bool is_final = !effect->call;
    return !(is_final && state->number == STATE_ANYTHING) &&
           effect_apply(&chosen->rules, effect, &state->number);
}

enum linear_verdict last_write_try(struct inquiry *inquiry, const struct chunk_past *effects,
                                   const struct paired_call *write)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct effect_list list = {0};
    ARRAY_EACH (change, &effects->changes) {
        const struct chunk_effect *effect = effect_of(change);
        bool is_rival = effect_resets(effect) && effect->call != write;
        if ((!write || change->end > (int64_t)write->call_index) &&
            !(is_rival && change->end == LINEAR_OPEN))
            *ARRAY_ADD(&arena.allocator, &list) = *change;
    }
    const struct chosen_write chosen = {inquiry->rules, write};
    struct linear_model model = chunk_model(&chosen.rules, effects->index);
    model.step = step_from_write;
    model.initial_number = write ? STATE_ANYTHING : model.initial_number;
    enum linear_verdict verdict = ordering_search(inquiry, &model, &list, &arena).verdict;
    arena_clear(&arena);
    return verdict;
}
