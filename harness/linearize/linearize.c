#include "harness/linearize/linearize.h"

#include <string.h>

#include "base/array.h"
#include "harness/linearize/order_search.h"

enum {
    /* A first round has enough for a history in which little overlaps. */
    FIRST_STEPS = 20000,
    FIRST_STEPS_PER_OPERATION = 200,
    GROWTH_PER_ROUND = 4,
};

/* One key */

struct key_check {
    struct linear_problem problem;
    struct linear_bounds bounds;
    struct linear_result *result;
    const struct linear_operation **spare_order;
    uint32_t reach; /* of the result's order */
};

static uint64_t steps_left(struct linear_bounds bounds, uint64_t steps)
{
    return bounds.steps - MIN(bounds.steps, steps);
}

/* Gives false if the tactic has nothing more to offer. */
static bool attempt(struct key_check *check, enum order_tactic tactic, uint64_t steps)
{
    struct linear_result *result = check->result;
    struct linear_bounds bounds = {MIN(steps, steps_left(check->bounds, result->steps)),
                                   check->bounds.memory_bytes};
    bool is_exact = tactic != TACTIC_LAVISH;
    struct order_outcome outcome = {.order = is_exact ? check->spare_order : NULL};
    order_search(&check->problem, tactic, bounds, &outcome);
    result->steps += outcome.steps;
    if (is_exact && outcome.reach >= check->reach) {
        check->reach = outcome.reach;
        result->order_count = outcome.order_count;
        memcpy(result->order, outcome.order, outcome.order_count * sizeof *outcome.order);
    }
    if (outcome.verdict == LINEAR_FAIL)
        result->stuck = check->problem.closed[outcome.reach].operation;
    if (is_exact || outcome.verdict == LINEAR_FAIL)
        result->verdict = outcome.verdict;
    return outcome.verdict == LINEAR_UNKNOWN && !outcome.lacked_memory;
}

/* Each tactic is by far the best on some histories, so they take turns, with ever more steps. */
static void take_turns(struct key_check *check)
{
    static const enum order_tactic tactics[] = {TACTIC_EAGER, TACTIC_LAVISH, TACTIC_THRIFTY};
    struct linear_result *result = check->result;
    bool is_spent[COUNT_OF(tactics)] = {0};
    uint64_t steps = FIRST_STEPS + FIRST_STEPS_PER_OPERATION * result->count;
    for (;; steps = MIN(steps, UINT64_MAX / GROWTH_PER_ROUND) * GROWTH_PER_ROUND) {
        for (size_t i = 0; i < COUNT_OF(tactics); i++) {
            is_spent[i] = is_spent[i] || !attempt(check, tactics[i], steps);
            if (result->verdict != LINEAR_UNKNOWN || !steps_left(check->bounds, result->steps))
                return;
        }
        if (is_spent[0] && is_spent[1] && is_spent[2])
            return;
    }
}

static void check_key(struct linear_result *result, struct linear_bounds bounds)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    struct key_check check = {
        .problem = linear_problem_of(result->model, result->operations, result->count, &scratch),
        .bounds = bounds,
        .result = result,
        .spare_order = arena_new(&scratch, result->count, sizeof *result->order),
    };
    result->steps = 0;
    if (check.problem.open_count)
        take_turns(&check);
    else /* the tactics are all the same */
        attempt(&check, TACTIC_EAGER, bounds.steps);
    result->lacked_memory = result->verdict == LINEAR_UNKNOWN && result->steps < bounds.steps;
    arena_clear(&scratch);
}

/* All keys */

static int compare_keys(const char *a, const char *b)
{
    return a == b ? 0 : a && b ? strcmp(a, b) : COMPARE(a != NULL, b != NULL);
}

static int by_key(const void *one, const void *other)
{
    const struct linear_operation *a = *(const struct linear_operation *const *)one;
    const struct linear_operation *b = *(const struct linear_operation *const *)other;
    int order = compare_keys(a->key, b->key);
    return order ? order : COMPARE(a, b);
}

struct key_results {
    struct linear_result *items;
    size_t count, capacity;
};

static struct key_results split(const struct linear_model *model,
                                const struct linear_operation *operations, size_t count,
                                struct arena *arena)
{
    const struct linear_operation **sorted = arena_new(arena, 2 * count, sizeof *sorted);
    const struct linear_operation **orders = sorted + count;
    bool has_several = false;
    for (size_t i = 0; i < count; i++) {
        sorted[i] = &operations[i];
        has_several = has_several || compare_keys(operations[i].key, operations[0].key);
    }
    if (has_several)
        array_sort(sorted, count, sizeof *sorted, by_key);
    struct key_results keys = {0};
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && !compare_keys(sorted[end]->key, sorted[first]->key))
            end++;
        *ARRAY_ADD(NULL, &keys) = (struct linear_result){.verdict = LINEAR_UNKNOWN,
                                                         .model = model,
                                                         .key = sorted[first]->key,
                                                         .operations = sorted + first,
                                                         .count = end - first,
                                                         .order = orders + first};
    }
    return keys;
}

/* Each undecided key gets an equal share of the steps that are left, so that a hard key cannot
 * hide the failure of an easy one. Rounds go on while that decides some. Gives the steps taken. */
static uint64_t check_keys(const struct key_results *keys, struct linear_bounds bounds)
{
    uint64_t steps = 0;
    for (size_t undecided = keys->count, before = 0; undecided != before;) {
        size_t waiting = before = undecided;
        ARRAY_EACH (key, keys) {
            if (key->verdict != LINEAR_UNKNOWN)
                continue;
            uint64_t share = steps_left(bounds, steps) / waiting--;
            if (key->lacked_memory || share <= key->steps)
                continue;
            check_key(key, (struct linear_bounds){share, bounds.memory_bytes});
            steps += key->steps;
            if (key->verdict == LINEAR_FAIL)
                return steps;
            undecided -= key->verdict == LINEAR_PASS;
        }
    }
    return steps;
}

struct linear_result linear_check(const struct linear_model *model,
                                  const struct linear_operation *operations, size_t count,
                                  struct linear_bounds bounds, struct arena *arena)
{
    bounds.steps = bounds.steps ? bounds.steps : LINEAR_DEFAULT_STEPS;
    bounds.memory_bytes = bounds.memory_bytes ? bounds.memory_bytes : LINEAR_DEFAULT_MEMORY_BYTES;
    struct key_results keys = split(model, operations, count, arena);
    uint64_t steps = check_keys(&keys, bounds);

    struct linear_result result = {.model = model};
    ARRAY_EACH (key, &keys) {
        if (result.verdict == LINEAR_PASS || key->verdict > result.verdict)
            result = *key;
    }
    result.steps = steps;
    result.key_count = keys.count;
    result.operation_count = count;
    for (size_t i = 0; i < count; i++)
        result.open_count += operations[i].end == LINEAR_OPEN;
    ARRAY_FREE(NULL, &keys);
    return result;
}
