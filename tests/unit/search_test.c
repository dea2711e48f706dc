/* The generic search, on a system that is small enough to count by hand: a ring of counters, each
 * of which can step, double, or be added to the next. */
#include <stdlib.h>
#include <string.h>

#include "base/table.h"
#include "harness/explore/search.h"
#include "tests/support/test.h"

enum {
    COUNTERS = 4,
    MODULUS = 7,
    STATES = MODULUS * MODULUS * MODULUS * MODULUS,
};

enum move {
    STEP,
    DOUBLE,
    PASS_ON,
    MOVE_COUNT,
};

struct ring {
    unsigned values[COUNTERS];
};

static struct {
    struct ring now, slots[SUBJECT_MAX_ACTIONS];
    unsigned judged[STATES];
    size_t bad_state; /* 0 for none */
    bool loops;
} toy;

static size_t number_of(const struct ring *ring)
{
    size_t number = 0;
    for (size_t i = 0; i < COUNTERS; i++)
        number = number * MODULUS + ring->values[i];
    return number;
}

static struct ring after(struct ring ring, uint64_t action)
{
    size_t counter = action % COUNTERS;
    enum move move = action / COUNTERS;
    unsigned *target = &ring.values[move == PASS_ON ? (counter + 1) % COUNTERS : counter];
    *target = (*target + (move == STEP ? 1 : ring.values[counter])) % MODULUS;
    return ring;
}

static void list(struct subject *self, struct actions *actions)
{
    for (uint64_t action = COUNTERS * MOVE_COUNT; action-- > 0;)
        *ARRAY_ADD(NULL, actions) = action;
}

static uint32_t footprint(struct subject *self, uint64_t action)
{
    uint32_t next = action / COUNTERS == PASS_ON ? 1u << (action + 1) % COUNTERS : 0;
    return 1u << action % COUNTERS | next;
}

static uint64_t fingerprint(struct subject *self, size_t part)
{
    return hash_u64(1, toy.now.values[part]);
}

static void save(struct subject *self, size_t slot)
{
    toy.slots[slot] = toy.now;
}

static void restore(struct subject *self, size_t slot)
{
    toy.now = toy.slots[slot];
}

static bool apply(struct subject *self, uint64_t action, struct failure *failure)
{
    toy.now = after(toy.now, action);
    return true;
}

static bool judge(struct subject *self, struct failure *failure)
{
    size_t number = number_of(&toy.now);
    toy.judged[number]++;
    memset(&toy.now, 0xff, sizeof toy.now); /* spent */
    return !toy.bad_state || number != toy.bad_state || failure_set(failure, "toy", "bad");
}

static bool may_loop(struct subject *self)
{
    return toy.loops;
}

static bool is_internal(struct subject *self, uint64_t action)
{
    return action / COUNTERS == DOUBLE;
}

static uint64_t shape(struct subject *self)
{
    return hash_u64(2, number_of(&toy.now));
}

static struct subject subject = {COUNTERS, list,  footprint, fingerprint, save, restore,
                                 apply,    judge, may_loop,  is_internal, shape};
static struct search_report report;

static bool search(struct search_plan plan)
{
    plan.memory_bytes = plan.memory_bytes ? plan.memory_bytes : MIB;
    plan.share = plan.share.count ? plan.share : SHARE_WHOLE;
    toy.now = (struct ring){0};
    report = (struct search_report){0};
    return search_run(&subject, &plan, &report);
}

/* Every sequence, with no reduction and no hashing. */
static void walk(struct ring ring, unsigned depth, bool *reached)
{
    reached[number_of(&ring)] = true;
    for (uint64_t action = 0; depth && action < COUNTERS * MOVE_COUNT; action++)
        walk(after(ring, action), depth - 1, reached);
}

static void assert_judged(unsigned depth, unsigned most_times)
{
    bool reached[STATES] = {0};
    walk((struct ring){0}, depth, reached);
    for (size_t state = 0; state < STATES; state++)
        assert_in_range(toy.judged[state], reached[state], reached[state] * most_times);
}

static int set_up(void **state)
{
    memset(&toy, 0, sizeof toy);
    return 0;
}

static void each_state_within_the_depth_is_judged_once(void **state)
{
    for (unsigned depth = 0; depth <= 6; depth++) {
        set_up(state);
        assert_true(search((struct search_plan){.depth = depth}));
        assert_judged(depth, 1);
        assert_int_equal(report.depth, depth);
    }
}

static void the_reduction_spares_work(void **state)
{
    assert_true(search((struct search_plan){.depth = 6, .unreduced = true}));
    struct search_report full = report;
    assert_true(search((struct search_plan){.depth = 6}));
    assert_int_equal(report.states, full.states);
    assert_true(report.sequences < full.sequences && report.executed < full.executed / 2);
}

static void too_little_memory_loses_no_state(void **state)
{
    assert_true(search((struct search_plan){.depth = 6, .memory_bytes = 2 * KIB}));
    assert_true(report.forgotten > 0);
    assert_judged(6, 100000);
}

static void shares_together_judge_each_state_once(void **state)
{
    assert_true(search((struct search_plan){.depth = 6}));
    uint64_t sequences = report.sequences;
    set_up(state);
    for (uint64_t shard = 0; shard < 3; shard++) {
        for (uint64_t job = 0; job < shard + 1; job++) {
            struct share share = share_part((struct share){shard, 3}, job, shard + 1);
            assert_true(search((struct search_plan){.depth = 6, .share = share}));
            sequences -= report.sequences;
        }
    }
    assert_judged(6, 1);
    assert_int_equal(sequences, 0);
}

static void a_finite_space_is_exhausted(void **state)
{
    assert_true(search((struct search_plan){.depth = SEARCH_MAX_DEPTH}));
    assert_true(report.exhausted);
    assert_int_equal(report.states, STATES);
}

static struct ring follow(size_t length)
{
    struct ring ring = {0};
    for (size_t i = 0; i < length; i++)
        ring = after(ring, report.trail.actions[i]);
    return ring;
}

static void a_failure_comes_with_a_shortest_path(void **state)
{
    toy.bad_state = number_of(&(struct ring){{4, 4, 0, 0}});
    assert_false(search((struct search_plan){.depth = 9}));
    assert_string_equal(report.trail.failure.check, "toy");
    assert_int_equal(report.trail.length, 4);
    struct ring end = follow(4);
    assert_int_equal(number_of(&end), toy.bad_state);
}

static void a_loop_is_found_beyond_the_depth(void **state)
{
    toy.loops = true; /* doubling takes 1 to 2, to 4 and to 1 */
    assert_true(search((struct search_plan){.depth = 1, .loop_length = 2}));
    assert_true(report.hunts_cut > 0);
    assert_false(search((struct search_plan){.depth = 1, .loop_length = 3}));
    assert_string_equal(report.trail.failure.check, LIVELOCK_CHECK);
    assert_int_equal(report.trail.loop_length, 3);
    struct ring start = follow(report.trail.length - 3), end = follow(report.trail.length);
    assert_memory_equal(&start, &end, sizeof start);
}

static void shards_count_from_zero_or_one(void **state)
{
    struct share share;
    struct error error;
    assert_ok(share_parse("4/4", &share, &error), &error);
    assert_true(share.index == 0 && share.count == 4);
    const char *bad[] = {
        "", "1", "1/", "/2", "5/4", "0/0", "-1/2", "1/2x", "1/99999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(share_parse(bad[i], &share, &error));
        assert_int_equal(error.kind, ERROR_INPUT);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(each_state_within_the_depth_is_judged_once, set_up),
        cmocka_unit_test_setup(the_reduction_spares_work, set_up),
        cmocka_unit_test_setup(too_little_memory_loses_no_state, set_up),
        cmocka_unit_test_setup(shares_together_judge_each_state_once, set_up),
        cmocka_unit_test_setup(a_finite_space_is_exhausted, set_up),
        cmocka_unit_test_setup(a_failure_comes_with_a_shortest_path, set_up),
        cmocka_unit_test_setup(a_loop_is_found_beyond_the_depth, set_up),
        cmocka_unit_test(shards_count_from_zero_or_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
