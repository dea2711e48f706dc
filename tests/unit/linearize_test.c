/* The linearizability checker, against a search of every order that shares no code with it. */

#include "base/random.h"
#include "harness/linearize/drawing/drawing.h"
#include "harness/linearize/explain.h"
#include "harness/linearize/order_search.h"
#include "tests/support/register_play.h"
#include "tests/support/scratch.h"

#define MOST_OPERATIONS 9
#define NIL REGISTER_NIL
#define OPEN LINEAR_OPEN
#define CALL(...) (&(struct register_call){__VA_ARGS__})
#define READ(found) CALL(REGISTER_READ, .value = (found))
#define WRITE(written) CALL(REGISTER_WRITE, .value = (written))

static struct arena *arena_of(void **state)
{
    return &((struct scratch *)*state)->arena;
}

static struct linear_result check(const struct linear_operation *operations, size_t count,
                                  struct arena *arena)
{
    return linear_check(&register_model, operations, count, (struct linear_bounds){0}, arena);
}

/* Brute force */

struct small_history {
    const struct linear_model *model;
    /* The same as the model, on a state that fits a number. */
    bool (*apply)(const struct linear_operation *operation, uint64_t *state);
    uint64_t initial;
    struct linear_operation *operations;
    size_t count;
};

static bool may_come_next(const struct small_history *history, unsigned placed, size_t next)
{
    for (size_t i = 0; i < history->count; i++) {
        if (!(placed >> i & 1) && history->operations[i].end < history->operations[next].start)
            return false;
    }
    return !(placed >> next & 1);
}

/* Whether some order holds all that had ended by then. */
static bool has_order(const struct small_history *history, int64_t until, unsigned placed,
                      uint64_t state)
{
    bool is_whole = true;
    for (size_t i = 0; i < history->count; i++)
        is_whole = is_whole && (placed >> i & 1 || history->operations[i].end > until);
    for (size_t i = 0; !is_whole && i < history->count; i++) {
        uint64_t next = state;
        is_whole = may_come_next(history, placed, i) &&
                   history->apply(&history->operations[i], &next) &&
                   has_order(history, until, placed | 1u << i, next);
    }
    return is_whole;
}

static void assert_legal(const struct small_history *history, const struct linear_result *result)
{
    unsigned placed = 0;
    uint64_t state = history->initial;
    for (size_t i = 0; i < result->order_count; i++) {
        size_t index = (size_t)(result->order[i] - history->operations);
        assert_true(may_come_next(history, placed, index));
        assert_true(history->apply(result->order[i], &state));
        placed |= 1u << index;
    }
    for (size_t i = 0; result->verdict == LINEAR_PASS && i < history->count; i++)
        assert_true(placed >> i & 1 || history->operations[i].end == OPEN);
}

/* So small a history is decided by the first tactic, so the others are tried apart. */
static void assert_tactics_agree(const struct linear_result *result, struct arena *arena)
{
    struct linear_problem problem =
        linear_problem_of(result->model, result->operations, result->count, arena);
    struct order_outcome outcome = {0};
    order_search(&problem, TACTIC_THRIFTY, (struct linear_bounds){UINT64_MAX, MIB}, &outcome);
    assert_int_equal(outcome.verdict, result->verdict);
    order_search(&problem, TACTIC_LAVISH, (struct linear_bounds){2000, MIB}, &outcome);
    assert_false(outcome.verdict == LINEAR_FAIL && result->verdict == LINEAR_PASS);
}

static bool agrees_on_pass(const struct small_history *history, struct arena *arena)
{
    struct linear_result result = linear_check(history->model, history->operations, history->count,
                                               (struct linear_bounds){0}, arena);
    bool passes = has_order(history, OPEN - 1, 0, history->initial);
    assert_int_equal(result.verdict, passes ? LINEAR_PASS : LINEAR_FAIL);
    assert_legal(history, &result);
    assert_tactics_agree(&result, arena);
    if (!passes) {
        assert_true(has_order(history, result.stuck->end - 1, 0, history->initial));
        assert_false(has_order(history, result.stuck->end, 0, history->initial));
    }
    struct buffer shown = {.allocator = &arena->allocator};
    linear_timeline(&shown, &result);
    assert_int_equal(test_count(buffer_text(&shown), "cannot be ordered"), !passes);
    return passes;
}

static bool apply_to_register(const struct linear_operation *operation, uint64_t *state)
{
    const struct register_call *call = operation->data;
    bool holds = register_perform(call, state);
    return operation->end == OPEN || holds != call->refused;
}

static void spoil(struct linear_operation *operation, struct random *random)
{
    struct register_call *call = register_call_of(operation);
    if (call->verb >= REGISTER_CAS && random_chance(random, 0.5))
        call->refused = !call->refused;
    else
        call->value = random_chance(random, 0.2) ? NIL : random_below(random, 5);
}

static void registers_agree_with_brute_force(void **state)
{
    size_t passes = 0, rounds = 20000;
    for (uint64_t seed = 0; seed < rounds; seed++) {
        struct random random = random_seeded(seed, 1);
        struct register_play play = {
            .count = 1 + seed % MOST_OPERATIONS,
            .client_count = 1 + random_below(&random, 4),
            .value_count = random_below(&random, 4),
            .last_verb = REGISTER_WRITE + random_below(&random, 5),
            .open_share = 0.2 * (double)random_below(&random, 4),
            .seed = seed,
        };
        struct arena arena;
        arena_init(&arena, NULL);
        struct small_history history = {&register_model, apply_to_register, NIL,
                                        register_play(play, &arena), play.count};
        int64_t grain = 1 + (int64_t)random_below(&random, 3); /* which makes ties */
        for (size_t i = 0; i < play.count; i++) {
            struct linear_operation *operation = &history.operations[i];
            operation->start /= grain;
            operation->end /= operation->end == OPEN ? 1 : grain;
            if (random_chance(&random, 0.3))
                spoil(operation, &random);
        }
        passes += agrees_on_pass(&history, &arena);
        arena_clear(&arena);
    }
    assert_in_range(passes, rounds / 4, 3 * rounds / 4);
}

/* A chunk of bytes, with none of the hooks that shorten the search */

struct byte_call {
    enum {
        BYTE_READ,
        BYTE_WRITE,
        BYTE_APPEND
    } verb;
    unsigned offset; /* an append's answer */
    uint8_t byte;    /* 0 for a read beyond the end */
};

static bool step_on_bytes(const struct linear_model *model,
                          const struct linear_operation *operation, struct linear_state *state)
{
    const struct byte_call *call = operation->data;
    struct buffer *bytes = &state->bytes;
    bool is_within = call->offset < bytes->size;
    if (call->verb == BYTE_READ)
        return call->byte == (is_within ? bytes->data[call->offset] : 0);
    if (call->verb == BYTE_WRITE && is_within)
        bytes->data[call->offset] = call->byte;
    if (call->verb == BYTE_WRITE)
        return is_within;
    buffer_append(bytes, &call->byte, 1);
    return operation->end == OPEN || call->offset == bytes->size - 1;
}

static const struct linear_model byte_model = {.initial_bytes = {(const uint8_t *)"\1\1", 2},
                                               .step = step_on_bytes};

/* Two bits for each byte. */
static bool apply_to_digits(const struct linear_operation *operation, uint64_t *state)
{
    const struct byte_call *call = operation->data;
    size_t size = 0;
    while (*state >> 2 * size)
        size++;
    size_t at = call->verb == BYTE_APPEND ? size : call->offset;
    uint64_t old = *state >> 2 * at & 3;
    if (call->verb == BYTE_READ)
        return old == call->byte;
    *state ^= (old ^ call->byte) << 2 * at;
    return call->verb == BYTE_WRITE ? old != 0 : operation->end == OPEN || call->offset == size;
}

static void byte_states_agree_with_brute_force(void **state)
{
    size_t passes = 0, rounds = 5000;
    for (uint64_t seed = 0; seed < rounds; seed++) {
        struct random random = random_seeded(seed, 2);
        struct byte_call calls[MOST_OPERATIONS];
        struct linear_operation operations[MOST_OPERATIONS];
        struct small_history history = {&byte_model, apply_to_digits, 5, operations, 3 + seed % 6};
        for (size_t i = 0; i < history.count; i++) {
            calls[i].verb = random_below(&random, 3);
            calls[i].offset = random_below(&random, 3) + (calls[i].verb == BYTE_APPEND ? 2 : 0);
            calls[i].byte = (uint8_t)(1 + random_below(&random, 2));
            int64_t start = (int64_t)random_below(&random, 10);
            int64_t end = start + (int64_t)random_below(&random, 8);
            operations[i] = (struct linear_operation){
                .start = start, .end = random_chance(&random, 0.5) ? OPEN : end, .data = &calls[i]};
        }
        passes += agrees_on_pass(&history, arena_of(state));
        arena_clear(arena_of(state));
    }
    assert_in_range(passes, rounds / 4, 3 * rounds / 4);
}

/* Size */

static struct linear_operation *spoilt(struct register_play play, struct arena *arena)
{
    struct linear_operation *operations = register_play(play, arena);
    register_call_of(register_last_read(operations, play.count))->value = 1 << 30;
    return operations;
}

static void steps_and_memory_grow_with_the_length(void **state)
{
    struct arena *arena = arena_of(state);
    struct register_play play = {100000, 3, 0, REGISTER_WRITE, 0.01, 1};
    struct linear_bounds bounds = {100 * play.count, 1000 * play.count};
    struct linear_operation *sound = register_play(play, arena), *wrong = spoilt(play, arena);
    assert_int_equal(linear_check(&register_model, sound, play.count, bounds, arena).verdict,
                     LINEAR_PASS);
    assert_ptr_equal(linear_check(&register_model, wrong, play.count, bounds, arena).stuck,
                     register_last_read(wrong, play.count));
}

static void dozens_of_open_operations_are_decided(void **state)
{
    struct arena *arena = arena_of(state);
    const struct register_play plays[] = {
        {400, 5, 5, REGISTER_CAS, 0.2, 1},
        {400, 5, 0, REGISTER_WRITE, 0.2, 2},
        {400, 5, 0, REGISTER_DELETE, 0.2, 3},
    };
    for (size_t i = 0; i < COUNT_OF(plays); i++) {
        struct linear_result result = check(register_play(plays[i], arena), 400, arena);
        assert_int_equal(result.verdict, LINEAR_PASS);
        assert_true(result.open_count > 60);
        assert_int_equal(check(spoilt(plays[i], arena), 400, arena).verdict, LINEAR_FAIL);
    }
}

/* Forty open writes explain forty changes, and not one more. */
static void an_open_operation_takes_effect_only_once(void **state)
{
    struct arena *arena = arena_of(state);
    const struct register_call *writes[] = {WRITE(0), WRITE(1)}, *reads[] = {READ(0), READ(1)};
    struct linear_operation operations[81];
    for (int64_t i = 0; i < 81; i++)
        operations[i] = (struct linear_operation){
            .start = i, .end = i < 40 ? OPEN : i, .data = (i < 40 ? writes : reads)[i % 2]};
    assert_int_equal(check(operations, 80, arena).verdict, LINEAR_PASS);
    assert_ptr_equal(check(operations, 81, arena).stuck, &operations[80]);
}

/* The first order that is tried spends an open write on the first read, and the last needs it. */
static void a_point_is_tried_again_with_more_spares(void **state)
{
    struct linear_operation operations[] = {
        {.start = 0, OPEN, .data = WRITE(0)}, {.start = 0, OPEN, .data = WRITE(0)},
        {.start = 0, 1, .data = WRITE(0)},    {.start = 0, 2, .data = WRITE(1)},
        {.start = 3, 3, .data = READ(0)},     {.start = 4, 4, .data = WRITE(1)},
        {.start = 5, 5, .data = READ(0)},     {.start = 6, 6, .data = WRITE(1)},
        {.start = 7, 7, .data = READ(0)},
    };
    assert_int_equal(check(operations, COUNT_OF(operations), arena_of(state)).verdict, LINEAR_PASS);
}

static void a_bound_gives_unknown(void **state)
{
    struct arena *arena = arena_of(state);
    const struct linear_bounds bounds[] = {{.steps = 100000}, {.memory_bytes = 100000}};
    for (size_t i = 0; i < 2 * COUNT_OF(bounds); i++) {
        struct register_play play = {200, 40, 0, REGISTER_WRITE, i < 2 ? 0 : 0.2, 1};
        struct linear_result result =
            linear_check(&register_model, spoilt(play, arena), play.count, bounds[i % 2], arena);
        assert_int_equal(result.verdict, LINEAR_UNKNOWN);
        assert_in_range(result.steps, 1, i % 2 ? 1000000 : 101000);
        struct buffer detail = {.allocator = &arena->allocator};
        linear_explain(&detail, &result);
        assert_contains(buffer_text(&detail), i % 2 ? "bound on memory" : "bound on steps");
    }
}

/* Keys */

static void keys_are_checked_apart(void **state)
{
    struct linear_operation operations[] = {
        {"b", "c1", 1, 2, .data = WRITE(1)},  {"a", "c1", 3, 4, .data = READ(NIL)},
        {NULL, "c1", 5, 6, .data = WRITE(2)}, {"b", "c1", 7, 8, .data = READ(1)},
        {"a", "c1", 9, 10, .data = READ(1)},
    };
    struct linear_result result = check(operations, 4, arena_of(state));
    assert_int_equal(result.verdict, LINEAR_PASS);
    assert_int_equal(result.key_count, 3);
    result = check(operations, 5, arena_of(state));
    assert_string_equal(result.key, "a");
    assert_ptr_equal(result.stuck, &operations[4]);
    assert_int_equal(check(NULL, 0, arena_of(state)).verdict, LINEAR_PASS);
}

static void keys_share_the_steps(void **state)
{
    struct arena *arena = arena_of(state);
    struct linear_bounds bounds = {.steps = 100000};
    struct linear_operation *hard =
        spoilt((struct register_play){200, 40, 0, REGISTER_WRITE, 0, 1}, arena);
    hard[0] = (struct linear_operation){"later", "c1", 1, 2, .data = READ(1)};
    assert_ptr_equal(linear_check(&register_model, hard, 200, bounds, arena).stuck, &hard[0]);

    struct linear_operation *uneven =
        register_play((struct register_play){1100, 2, 0, REGISTER_WRITE, 0, 1}, arena);
    const struct register_call *write = WRITE(1);
    for (size_t i = 1000; i < 1100; i++) {
        uneven[i].key = arena_printf(arena, "%zu", i);
        uneven[i].data = write;
    }
    uneven[999] = uneven[1000];
    assert_int_equal(linear_check(&register_model, uneven, 1100, bounds, arena).verdict,
                     LINEAR_PASS);
}

/* Words and pictures */

static void a_stale_read_is_explained(void **state)
{
    struct linear_operation operations[] = {
        {"<k>", "c1", 1, 2, .data = WRITE(1)},         {"<k>", "c2", 3, OPEN, .data = WRITE(2)},
        {"<k>", "c3", 4, 5, "saw \033<two>", READ(2)}, {"<k>", "c1", 6, 8, .data = READ(1)},
        {"<k>", "c3", 8, 9, .data = WRITE(3)},
    };
    struct linear_result result = check(operations, COUNT_OF(operations), arena_of(state));
    struct buffer text = {.allocator = &arena_of(state)->allocator}, picture = text;
    linear_explain(&text, &result);
    buffer_append_text(&text, "\n");
    linear_timeline(&text, &result);
    assert_string_equal(buffer_text(&text),
                        "<k>: read 1 by c1 cannot be ordered; the longest order has 4 of 5 "
                        "operations and leaves 3; it would fit there only before write 2 by c2\n"
                        "  c1  write 1        |--|                          #1, leaves 1\n"
                        "  c2  write 2              |....................>  #2, leaves 2\n"
                        "  c3  saw \\x1b<two>           |--|                 #3, leaves 2\n"
                        "  c1  read 1                        |=====|        cannot be ordered\n"
                        "  c3  write 3                          |-----|     #4, leaves 3\n");
    linear_draw(&picture, &result);
    assert_contains(buffer_text(&picture), "cannot be ordered: &#60;k&#62;");
    assert_contains(buffer_text(&picture), "&#60;two&#62;");
    assert_int_equal(test_count(buffer_text(&picture), "leaves"), 4);
}

static void a_crowded_window_says_what_it_hides(void **state)
{
    const struct register_call *sound = READ(NIL), *wrong = READ(1);
    struct linear_operation operations[30];
    for (int64_t i = 0; i < 30; i++)
        operations[i] = (struct linear_operation){.start = i, .end = 40, .data = i ? sound : wrong};
    struct linear_result result = check(operations, 30, arena_of(state));
    struct buffer text = {.allocator = &arena_of(state)->allocator};
    linear_timeline(&text, &result);
    assert_int_equal(test_count(buffer_text(&text), "\n"), 15);
    assert_contains(buffer_text(&text), "(and 16 more at the same time)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(registers_agree_with_brute_force),
        scratch_test(byte_states_agree_with_brute_force),
        scratch_test(steps_and_memory_grow_with_the_length),
        scratch_test(dozens_of_open_operations_are_decided),
        scratch_test(an_open_operation_takes_effect_only_once),
        scratch_test(a_point_is_tried_again_with_more_spares),
        scratch_test(a_bound_gives_unknown),
        scratch_test(keys_are_checked_apart),
        scratch_test(keys_share_the_steps),
        scratch_test(a_stale_read_is_explained),
        scratch_test(a_crowded_window_says_what_it_hides),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
