#include "harness/chunk/order/guide.h"

#include <string.h>

struct named_file {
    struct table_link link;
    uint64_t id;
    uint64_t effect_count; /* but for the write that made it */
    bool has_known_start;  /* that write was answered */
    int64_t first_end, last_start;
    uint64_t rank; /* from 1 */
};

struct guide {
    struct chunk_rules rules;
    const struct linear_model *plain;
    enum guidance guidance;
    struct table files;
};

/* The `bytes` of a state. */
struct guided_state {
    uint64_t file;       /* 0 until an effect names it */
    uint64_t left_count; /* of its effects */
    uint64_t file_count; /* that have been named */
};

static struct named_file *find_file(const struct guide *guide, uint64_t id)
{
    TABLE_EACH (file, &guide->files, hash_u64(0, id), struct named_file, link) {
        if (file->id == id)
            return file;
    }
    return NULL;
}

static bool follow(const struct guide *guide, const struct chunk_effect *effect,
                   struct guided_state *state)
{
    const struct named_file *file = find_file(guide, effect->file);
    bool resets = effect_resets(effect);
    if (resets && state->left_count)
        return false;
    if (resets)
        state->file = 0;
    if (!file)
        return true;
    if (!state->file && resets == file->has_known_start) {
        *state = (struct guided_state){file->id, file->effect_count, state->file_count + 1};
        if (guide->guidance == GUIDANCE_CLOSE && file->rank != state->file_count)
            return false;
    }
    state->left_count -= !resets;
    return state->file == file->id;
}

/* While a file lasts it stays there, and its full chunks stay full. */
static bool is_idempotent_in_file(const struct linear_operation *operation)
{
    const struct chunk_effect *effect = effect_of(operation);
    return effect->file && (effect->kind == EFFECT_CREATE || effect->kind == EFFECT_PAD ||
                            effect->kind == EFFECT_PASS_OVER);
}

static bool step_guided(const struct linear_model *model, const struct linear_operation *operation,
                        struct linear_state *state)
{
    const struct guide *guide = model->context;
    struct guided_state guided;
    memcpy(&guided, state->bytes.data, sizeof guided);
    if (!follow(guide, effect_of(operation), &guided))
        return false;
    memcpy(state->bytes.data, &guided, sizeof guided);
    return effect_apply(&guide->rules, effect_of(operation), &state->number);
}

static void review_guided(const struct linear_model *model,
                          const struct linear_operation *const *operations, size_t count,
                          struct linear_hint *hints)
{
    const struct guide *guide = model->context;
    guide->plain->review(guide->plain, operations, count, hints);
    for (size_t i = 0; guide->guidance == GUIDANCE_CLOSE && i < count; i++) {
        const struct paired_call *call = effect_of(operations[i])->call;
        if (call && call->answer)
            hints[i].matters_until = MIN(hints[i].matters_until, (int64_t)call->answer_index);
    }
}

/* A file precedes another if one of its calls ended before one of the other's began. Unless the
 * reverse is true too, which allows no order at all, this sum is then the lower. */
static int by_time_of_life(const void *one, const void *other)
{
    const struct named_file *a = *(struct named_file *const *)one;
    const struct named_file *b = *(struct named_file *const *)other;
    int order = COMPARE(a->first_end + a->last_start, b->first_end + b->last_start);
    return order ? order : COMPARE(a->id, b->id);
}

static void name_files(struct guide *guide, const struct effect_list *effects, struct arena *arena)
{
    ARRAY(struct named_file *) files = {0};
    ARRAY_EACH (operation, effects) {
        const struct chunk_effect *effect = effect_of(operation);
        if (!effect->file)
            continue;
        struct named_file *file = find_file(guide, effect->file);
        if (!file) {
            file = *ARRAY_ADD(&arena->allocator, &files) = arena_new(arena, 1, sizeof *file);
            *file = (struct named_file){.id = effect->file, .first_end = operation->end};
            table_insert(&guide->files, &file->link, hash_u64(0, file->id));
        }
        file->has_known_start |= effect_resets(effect);
        file->effect_count += !effect_resets(effect);
        file->first_end = MIN(file->first_end, operation->end);
        file->last_start = MAX(file->last_start, operation->start);
    }
    array_sort(files.items, files.count, sizeof *files.items, by_time_of_life);
    for (size_t i = 0; i < files.count; i++)
        files.items[i]->rank = i + 1;
}

struct linear_model guide_model(const struct linear_model *plain, const struct effect_list *effects,
                                enum guidance guidance, struct arena *arena)
{
    static const struct guided_state unnamed = {0};
    struct guide *guide = arena_new(arena, 1, sizeof *guide);
    *guide = (struct guide){*(const struct chunk_rules *)plain->context, plain, guidance,
                            .files.allocator = &arena->allocator};
    name_files(guide, effects, arena);
    struct linear_model model = *plain;
    model.initial_bytes = bytes_of(&unnamed, sizeof unnamed);
    model.step = step_guided;
    model.is_idempotent = is_idempotent_in_file;
    model.review = review_guided;
    model.context = guide;
    return model;
}
