#include "harness/linearize/order_search.h"

#include <string.h>

#include "base/array.h"
#include "base/table.h"
#include "harness/linearize/spares.h"

/* Steps are weighed so that each takes about the same time. */
enum {
    STEPS_PER_CALL = 1,    /* of the model */
    STEPS_PER_LOOK_UP = 8, /* in a table */
    BYTES_PER_STEP = 32,   /* that are copied, hashed or compared */
};

/* Equal states are one object. */
struct known_state {
    struct table_link link;
    uint64_t number;
    size_t size;
    uint8_t bytes[];
};

struct order_point {
    struct table_link link;
    const struct order_point *parent;
    const struct linear_operation *last; /* what led here from there */
    const struct known_state *state;
    const struct spares *spares;
    uint32_t started; /* how many of the problem's `closed_starts` it has taken in */
    uint32_t tried;   /* how many of `pending` */
    uint32_t pending_count;
    bool is_outdone; /* by a later point with more spares */
    /* The closed operations that are not placed, and had started by the end of the first of them.
     * In rising order. Exactly these may come next. */
    uint32_t pending[];
};

struct order_searcher {
    const struct linear_problem *problem;
    enum order_tactic tactic;
    struct linear_bounds bounds;
    uint64_t steps;
    struct arena arena;
    struct table states, points;
    ARRAY(struct order_point *) stack;
    ARRAY(struct order_point *) postponed; /* under TACTIC_THRIFTY, a queue */
    size_t resumed_count;
    const struct order_point *best;

    /* Where the next state and point are drafted, before it is known whether they are new. */
    struct linear_state state;
    struct order_point *draft;
    struct spares *draft_spares;
};

static void charge(struct order_searcher *searcher, uint64_t steps, size_t bytes)
{
    searcher->steps += steps + bytes / BYTES_PER_STEP;
}

static void *keep(struct order_searcher *searcher, const void *draft, size_t size)
{
    return memcpy(memory_resize(&searcher->arena.allocator, NULL, size), draft, size);
}

/* States */

static void draft_state(struct order_searcher *searcher, uint64_t number, struct bytes bytes)
{
    searcher->state.number = number;
    searcher->state.bytes.size = 0;
    if (bytes.size)
        buffer_append(&searcher->state.bytes, bytes.data, bytes.size);
}

static bool is_drafted(const struct order_searcher *searcher, const struct known_state *state)
{
    const struct linear_state *draft = &searcher->state;
    return state->number == draft->number && state->size == draft->bytes.size &&
           (!state->size || memcmp(state->bytes, draft->bytes.data, state->size) == 0);
}

static const struct known_state *keep_state(struct order_searcher *searcher)
{
    struct bytes bytes = buffer_bytes(&searcher->state.bytes);
    uint64_t hash = hash_bytes(searcher->state.number, bytes.data, bytes.size);
    charge(searcher, STEPS_PER_LOOK_UP, 2 * bytes.size);
    TABLE_EACH (known, &searcher->states, hash, struct known_state, link) {
        if (is_drafted(searcher, known))
            return known;
    }
    struct known_state *state = arena_new(&searcher->arena, 1, sizeof *state + bytes.size);
    state->number = searcher->state.number;
    state->size = bytes.size;
    if (bytes.size)
        memcpy(state->bytes, bytes.data, bytes.size);
    table_insert(&searcher->states, &state->link, hash);
    return state;
}

/* NULL if the operation does not fit. */
static const struct known_state *state_after(struct order_searcher *searcher,
                                             const struct known_state *state,
                                             const struct linear_operation *operation)
{
    const struct linear_model *model = searcher->problem->model;
    draft_state(searcher, state->number, bytes_of(state->bytes, state->size));
    charge(searcher, STEPS_PER_CALL, state->size);
    if (!model->step(model, operation, &searcher->state))
        return NULL;
    return is_drafted(searcher, state) ? state : keep_state(searcher);
}

/* Points */

static size_t pending_size(const struct order_point *point)
{
    return point->pending_count * sizeof *point->pending;
}

static uint32_t reach_of(const struct order_point *point)
{
    return point->pending_count ? point->pending[0] : point->started;
}

static bool is_longer(const struct order_point *point, const struct order_point *other)
{
    if (reach_of(point) != reach_of(other))
        return reach_of(point) > reach_of(other);
    return point->pending_count < other->pending_count;
}

static bool differ_only_in_spares(const struct order_point *a, const struct order_point *b)
{
    return a->state == b->state && a->pending_count == b->pending_count &&
           memcmp(a->pending, b->pending, pending_size(a)) == 0;
}

/* Also forgets the points that the draft outdoes. */
static bool is_new(struct order_searcher *searcher, uint64_t hash)
{
    const struct order_point *draft = searcher->draft;
    const size_t offset = offsetof(struct order_point, link);
    struct order_point *known = table_find(&searcher->points, NULL, hash, offset);
    for (struct order_point *next; known; known = next) {
        next = table_find(&searcher->points, &known->link, hash, offset);
        charge(searcher, STEPS_PER_LOOK_UP / 2, pending_size(draft) + spares_size(draft->spares));
        if (!differ_only_in_spares(known, draft))
            continue;
        if (spares_cover(known->spares, draft->spares))
            return false;
        if (spares_cover(draft->spares, known->spares)) {
            known->is_outdone = true;
            table_remove(&searcher->points, &known->link);
        }
    }
    return true;
}

static void enter_draft(struct order_searcher *searcher)
{
    const struct order_point *draft = searcher->draft;
    uint64_t hash = hash_bytes(draft->state->link.hash, draft->pending, pending_size(draft));
    charge(searcher, STEPS_PER_LOOK_UP, 2 * pending_size(draft));
    if (!is_new(searcher, hash))
        return;
    struct order_point *point =
        keep(searcher, draft, offsetof(struct order_point, pending) + pending_size(draft));
    if (draft->spares == searcher->draft_spares)
        point->spares = keep(searcher, draft->spares, spares_size(draft->spares));
    charge(searcher, STEPS_PER_LOOK_UP, 0);
    table_insert(&searcher->points, &point->link, hash);
    *ARRAY_ADD(NULL, &searcher->stack) = point;
    if (!searcher->best || is_longer(point, searcher->best))
        searcher->best = point;
}

/* Takes in all that has started by the end of the first operation that is not placed. */
static void catch_up(struct order_searcher *searcher)
{
    const struct linear_problem *problem = searcher->problem;
    struct order_point *draft = searcher->draft;
    for (; draft->started < problem->closed_count; draft->started++) {
        struct timed_number next = problem->closed_starts[draft->started];
        if (draft->pending_count && next.time > problem->closed[draft->pending[0]].end)
            break;
        uint32_t at = draft->pending_count++;
        for (; at > 0 && draft->pending[at - 1] > next.number; at--)
            draft->pending[at] = draft->pending[at - 1];
        draft->pending[at] = next.number;
        charge(searcher, 0, (draft->pending_count - at) * sizeof next.number);
    }
    if (!draft->pending_count || !problem->open_count)
        return;
    const struct spares *earlier = draft->spares;
    draft->spares =
        spares_at(problem, earlier, problem->closed[draft->pending[0]].end, &searcher->arena);
    if (draft->spares != earlier)
        charge(searcher, draft->spares->run_count, 0);
}

static struct order_point *draft_child(struct order_searcher *searcher,
                                       const struct order_point *point,
                                       const struct linear_operation *operation,
                                       const struct known_state *state)
{
    struct order_point *draft = searcher->draft;
    memcpy(draft, point, offsetof(struct order_point, pending) + pending_size(point));
    draft->parent = point;
    draft->last = operation;
    draft->state = state;
    draft->tried = 0;
    return draft;
}

/* Moves */

static bool try_closed(struct order_searcher *searcher, const struct order_point *point,
                       uint32_t index)
{
    const struct linear_operation *operation =
        searcher->problem->closed[point->pending[index]].operation;
    const struct known_state *state = state_after(searcher, point->state, operation);
    if (!state)
        return false;
    struct order_point *draft = draft_child(searcher, point, operation, state);
    memmove(draft->pending + index, draft->pending + index + 1,
            (--draft->pending_count - index) * sizeof *draft->pending);
    catch_up(searcher);
    enter_draft(searcher);
    return true;
}

static bool only_reads(const struct order_searcher *searcher, const struct order_point *point,
                       uint32_t index)
{
    return searcher->problem->closed[point->pending[index]].only_reads;
}

static bool is_idle(struct order_searcher *searcher, const struct order_point *point,
                    uint32_t index)
{
    const struct linear_model *model = searcher->problem->model;
    const struct linear_operation *operation =
        searcher->problem->closed[point->pending[index]].operation;
    if (!model->is_idempotent || !model->is_idempotent(operation))
        return false;
    const struct known_state *state = state_after(searcher, point->state, operation);
    return state && state->number == point->state->number;
}

static bool try_reads(struct order_searcher *searcher, const struct order_point *point)
{
    for (uint32_t i = 0; i < point->pending_count; i++) {
        if ((only_reads(searcher, point, i) || is_idle(searcher, point, i)) &&
            try_closed(searcher, point, i))
            return true;
    }
    return false;
}

/* All at once, so that a point is known with one spare spent before it is reached with two. */
static void try_spares(struct order_searcher *searcher, const struct order_point *point)
{
    for (uint32_t run = point->spares->run_count; run-- > 0;) {
        const struct linear_operation *operation =
            searcher->problem->open[point->spares->runs[run].first].operation;
        const struct known_state *state = state_after(searcher, point->state, operation);
        if (!state || state == point->state)
            continue;
        struct order_point *draft = draft_child(searcher, point, operation, state);
        if (searcher->tactic != TACTIC_LAVISH) {
            spares_take(searcher->draft_spares, point->spares, run);
            charge(searcher, 0, spares_size(point->spares));
            draft->spares = searcher->draft_spares;
        }
        enter_draft(searcher);
    }
}

/* Makes the next move from the point on top of the stack. The operation that ends first is tried
 * first, since that is most often right. */
static void advance(struct order_searcher *searcher)
{
    struct order_point *point = searcher->stack.items[--searcher->stack.count];
    charge(searcher, 1, 0);
    if (point->is_outdone || (point->tried == 0 && try_reads(searcher, point)))
        return;
    if (point->tried < point->pending_count) {
        uint32_t index = point->tried++;
        searcher->stack.count++;
        if (!only_reads(searcher, point, index))
            try_closed(searcher, point, index);
    } else if (searcher->tactic != TACTIC_THRIFTY) {
        try_spares(searcher, point);
    } else if (point->spares->run_count) {
        *ARRAY_ADD(NULL, &searcher->postponed) = point;
    }
}

/* The whole */

/* Tables and arrays double as they grow, so there must be room for that too. */
static uint64_t memory_bytes_of(const struct order_searcher *searcher)
{
    size_t slots = searcher->points.bucket_count + searcher->states.bucket_count +
                   searcher->stack.capacity + searcher->postponed.capacity;
    return searcher->arena.allocated_bytes + 3 * slots * sizeof(uint64_t);
}

static enum linear_verdict run(struct order_searcher *searcher)
{
    while (searcher->best->pending_count) {
        if (!searcher->stack.count && searcher->resumed_count == searcher->postponed.count)
            return LINEAR_FAIL;
        if (searcher->steps > searcher->bounds.steps ||
            memory_bytes_of(searcher) > searcher->bounds.memory_bytes)
            return LINEAR_UNKNOWN;
        if (searcher->stack.count) {
            advance(searcher);
            continue;
        }
        const struct order_point *point = searcher->postponed.items[searcher->resumed_count++];
        if (!point->is_outdone)
            try_spares(searcher, point);
    }
    return LINEAR_PASS;
}

static void begin(struct order_searcher *searcher)
{
    const struct linear_problem *problem = searcher->problem;
    struct allocator *allocator = &searcher->arena.allocator;
    searcher->draft = memory_resize(
        allocator, NULL, sizeof(struct order_point) + problem->closed_count * sizeof(uint32_t));
    searcher->draft_spares = memory_resize(
        allocator, NULL, sizeof(struct spares) + problem->open_count * sizeof(struct spare_run));
    draft_state(searcher, problem->model->initial_number, problem->model->initial_bytes);
    *searcher->draft =
        (struct order_point){.state = keep_state(searcher), .spares = &spares_at_first};
    catch_up(searcher);
    enter_draft(searcher);
}

static void recall_order(const struct order_point *last, struct order_outcome *outcome)
{
    size_t count = 0;
    for (const struct order_point *point = last; point->parent; point = point->parent)
        count++;
    outcome->order_count = count;
    for (const struct order_point *point = last; point->parent; point = point->parent)
        outcome->order[--count] = point->last;
}

void order_search(const struct linear_problem *problem, enum order_tactic tactic,
                  struct linear_bounds bounds, struct order_outcome *outcome)
{
    struct order_searcher searcher = {.problem = problem, .tactic = tactic, .bounds = bounds};
    arena_init(&searcher.arena, NULL);
    begin(&searcher);
    outcome->verdict = run(&searcher);
    outcome->lacked_memory = outcome->verdict == LINEAR_UNKNOWN && searcher.steps <= bounds.steps;
    outcome->steps = searcher.steps;
    outcome->reach = reach_of(searcher.best);
    if (outcome->order)
        recall_order(searcher.best, outcome);
    buffer_free(&searcher.state.bytes);
    ARRAY_FREE(NULL, &searcher.stack);
    ARRAY_FREE(NULL, &searcher.postponed);
    table_free(&searcher.states);
    table_free(&searcher.points);
    arena_clear(&searcher.arena);
}
