#include "harness/chunk/order/stale_reads.h"

#include <inttypes.h>

#include "harness/chunk/order/ordering.h"

/* The search is over once it has passed through a state that suits the read. */
#define STATE_SUITED (STATE_ANYTHING + 1)

enum {
    FIRST_REACH = 4,
    GROWTH_OF_REACH = 4,
};

/* The known order of the writes, step by step. */
struct course {
    const struct chunk_past *effects;
    struct linear_model model;
    const struct linear_operation **order;
    size_t length;
    uint64_t *states;       /* before each step, and after the last */
    int64_t *latest_starts; /* among the effects up to each step */
    size_t *places;         /* of each change in the order; SIZE_MAX if it has none */
};

struct sought_read {
    struct chunk_rules rules;
    const struct linear_operation *read;
};

static struct course course_of(const struct chunk_past *effects, const struct linear_result *writes,
                               struct arena *arena)
{
    struct course course = {
        .effects = effects,
        .model = *writes->model,
        .order = writes->order,
        .length = writes->order_count,
        .states = arena_new(arena, writes->order_count + 1, sizeof *course.states),
        .latest_starts = arena_new(arena, writes->order_count, sizeof *course.latest_starts),
        .places = arena_new(arena, effects->changes.count, sizeof *course.places),
    };
    for (size_t i = 0; i < effects->changes.count; i++)
        course.places[i] = SIZE_MAX;
    course.states[0] = course.model.initial_number;
    for (size_t i = 0; i < course.length; i++) {
        const struct linear_operation *change = writes->order[i];
        course.places[change - effects->changes.items] = i;
        course.latest_starts[i] = MAX(change->start, i ? course.latest_starts[i - 1] : 0);
        course.states[i + 1] = course.states[i];
        effect_apply(course.model.context, effect_of(change), &course.states[i + 1]);
    }
    return course;
}

/* How many of the first steps had all started by then. */
static size_t steps_before(const struct course *course, int64_t time)
{
    size_t low = 0, high = course->length;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (course->latest_starts[middle] < time)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool suits(const struct sought_read *sought, uint64_t state)
{
    return effect_apply(&sought->rules, effect_of(sought->read), &state);
}

/* A record may lie elsewhere than its answer says, but only while its call is open. The state's
 * bytes then hold that call's end, and nothing that starts later can follow. */
static bool step_towards_read(const struct linear_model *model,
                              const struct linear_operation *operation, struct linear_state *state)
{
    const struct sought_read *sought = model->context;
    struct chunk_effect effect = *effect_of(operation);
    if (state->number == STATE_SUITED ||
        (effect.call && effect.call == effect_of(sought->read)->call))
        return state->number == STATE_SUITED;
    int64_t until = state->bytes.size ? (int64_t)bytes_get_u64(state->bytes.data) : LINEAR_OPEN;
    if (operation->start > until)
        return false;
    if (!effect_apply(&sought->rules, &effect, &state->number)) {
        if (effect.kind != EFFECT_APPEND && effect.kind != EFFECT_PASS_OVER)
            return false;
        effect.kind = EFFECT_ATTEMPT;
        if (!effect_apply(&sought->rules, &effect, &state->number))
            return false;
        state->bytes.size = 0;
        bytes_put_u64(buffer_extend(&state->bytes, sizeof until),
                      (uint64_t)MIN(until, operation->end));
    }
    if (suits(sought, state->number))
        state->number = STATE_SUITED;
    return true;
}

/* The effects from that step on that can come before the read. With a file, only those that may
 * have met it, and that need none of the others before them. */
static struct effect_list list_candidates(const struct course *course,
                                          const struct linear_operation *read, size_t from,
                                          uint64_t file, struct arena *arena)
{
    const struct effect_list *changes = &course->effects->changes;
    struct effect_list list = {0};
    *ARRAY_ADD(&arena->allocator, &list) = *read;
    list.items[0].start = -1;
    int64_t until = read->end;
    for (size_t i = 0; file && i < changes->count; i++) {
        if (course->places[i] >= from && effect_of(&changes->items[i])->file != file)
            until = MIN(until, changes->items[i].end);
    }
    for (size_t i = 0; i < changes->count; i++) {
        const struct linear_operation *change = &changes->items[i];
        if (course->places[i] >= from && change->start < until &&
            (!file || effect_of(change)->file == file || change->end == LINEAR_OPEN))
            *ARRAY_ADD(&arena->allocator, &list) = *change;
    }
    return list;
}

/* Keeps the known order up to that step, and tries all others from there on. */
static enum linear_verdict reorder(struct inquiry *inquiry, const struct course *course,
                                   const struct sought_read *sought, size_t from, uint64_t file)
{
    if (suits(sought, course->states[from]))
        return LINEAR_PASS;
    struct arena arena;
    arena_init(&arena, NULL);
    struct effect_list list = list_candidates(course, sought->read, from, file, &arena);
    struct linear_model model = course->model;
    model.initial_number = course->states[from];
    model.step = step_towards_read;
    model.context = sought;
    enum linear_verdict verdict = from || file
                                      ? ordering_glance(&model, &list, &arena).verdict
                                      : ordering_search(inquiry, &model, &list, &arena).verdict;
    arena_clear(&arena);
    return verdict;
}

/* The step from which the order is about the file that the read names; or 0 if that is unclear. */
static size_t start_of_file(const struct course *course, const struct linear_operation *read)
{
    for (size_t i = 0; i < course->length; i++) {
        const struct linear_operation *change = course->order[i];
        if (effect_of(change)->file != effect_of(read)->file)
            continue;
        if (effect_resets(effect_of(change)))
            return change->start < read->end ? i + 1 : 0;
        return MIN(i, steps_before(course, read->end));
    }
    return 0;
}

/* Looks ever further back, since most reads are fresh. */
static enum linear_verdict explain_read(struct inquiry *inquiry, const struct course *course,
                                        const struct linear_operation *read)
{
    const struct sought_read sought = {inquiry->rules, read};
    uint64_t file = effect_of(read)->file;
    if (suits(&sought, course->states[0]))
        return LINEAR_PASS;
    size_t untried = steps_before(course, read->end) + 1;
    for (size_t reach = FIRST_REACH;; reach *= GROWTH_OF_REACH) {
        for (size_t from = untried - MIN(untried, reach); untried > from;) {
            if (suits(&sought, course->states[--untried]))
                return LINEAR_PASS;
        }
        size_t start = file ? start_of_file(course, read) : 0;
        if (file && reorder(inquiry, course, &sought, MAX(untried, start), file) == LINEAR_PASS)
            return LINEAR_PASS;
        enum linear_verdict verdict = reorder(inquiry, course, &sought, untried, 0);
        if (verdict == LINEAR_PASS || untried == 0)
            return verdict;
    }
}

static const char *show_read(struct inquiry *inquiry, const struct course *course,
                             const struct linear_operation *read)
{
    struct buffer text = {.allocator = &inquiry->arena->allocator};
    buffer_printf(&text, "%s: ", ordering_place(course->effects, inquiry->arena));
    course->model.show_operation(&text, read);
    buffer_printf(&text, " by %s, in call %" PRIu64, read->client, effect_of(read)->call->call->id);
    return buffer_text(&text);
}

void stale_reads_check(struct inquiry *inquiry, const struct chunk_past *effects,
                       const struct linear_result *writes, struct findings *findings)
{
    if (effects->reads.count == 0)
        return;
    struct arena arena;
    arena_init(&arena, NULL);
    struct course course = course_of(effects, writes, &arena);
    ARRAY_EACH (read, &effects->reads) {
        enum linear_verdict verdict = explain_read(inquiry, &course, read);
        if (verdict == LINEAR_UNKNOWN && !findings->undecided)
            findings->undecided = arena_printf(inquiry->arena, "%s: the search reached its bound",
                                               show_read(inquiry, &course, read));
        if (verdict != LINEAR_FAIL)
            continue;
        FOUND_AT(findings, inquiry->arena, (effects->path, read->client, NULL),
                 "%s, gave what no order of the writes could have put there",
                 show_read(inquiry, &course, read));
        break;
    }
    arena_clear(&arena);
}
