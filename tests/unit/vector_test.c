/* Interval sets, against a plain set of bits. */
#include "tests/support/test.h"

#include "base/random.h"
#include "node/folder/vector.h"

enum {
    ACTORS = 3,
    NUMBERS = 60
};

struct model {
    uint64_t bits[ACTORS];
};

static void fill(struct random *random, struct vector *vector, struct model *model)
{
    for (uint64_t count = random_below(random, 12); count > 0; count--) {
        uint64_t actor = random_below(random, ACTORS), first = 1 + random_below(random, NUMBERS);
        uint64_t last = first + random_below(random, 8), before = model->bits[actor];
        last = MIN(last, NUMBERS);
        for (uint64_t number = first; number <= last; number++)
            model->bits[actor] |= UINT64_C(1) << number;
        assert_int_equal(vector_add_interval(vector, (struct interval){actor, first, last}),
                         model->bits[actor] != before);
    }
}

static void assert_matches(const struct vector *vector, const struct model *model)
{
    for (uint64_t actor = 0; actor < ACTORS; actor++) {
        for (uint64_t number = 1; number <= NUMBERS + 1; number++)
            assert_int_equal(vector_has(vector, (struct dot){actor, number}),
                             model->bits[actor] >> number & 1);
    }
    struct vector copy = {0};
    assert_true(vector_from_triples(&copy, (uint64_t *)vector->items, 3 * vector->count));
    vector_free(&copy);
}

static void behaves_as_a_set(void **state)
{
    for (uint64_t seed = 0; seed < 5000; seed++) {
        struct random random = random_seeded(seed, 0);
        struct vector a = {0}, b = {0}, difference = {0};
        struct model in_a = {0}, in_b = {0}, in_difference, in_union;
        fill(&random, &a, &in_a);
        fill(&random, &b, &in_b);
        assert_matches(&a, &in_a);
        bool a_covers_b = true;
        for (size_t actor = 0; actor < ACTORS; actor++) {
            in_difference.bits[actor] = in_a.bits[actor] & ~in_b.bits[actor];
            in_union.bits[actor] = in_a.bits[actor] | in_b.bits[actor];
            a_covers_b &= in_union.bits[actor] == in_a.bits[actor];
        }
        assert_int_equal(vector_covers(&a, &b), a_covers_b);
        vector_subtract(&difference, &a, &b);
        assert_matches(&difference, &in_difference);
        assert_int_equal(vector_merge(&a, &b), !a_covers_b);
        assert_matches(&a, &in_union);
        vector_free(&a);
        vector_free(&b);
        vector_free(&difference);
    }
}

static void reaches_the_largest_number(void **state)
{
    struct vector all = {0}, top = {0}, rest = {0};
    vector_add_interval(&all, (struct interval){1, 1, UINT64_MAX - 1});
    vector_add(&all, (struct dot){1, UINT64_MAX});
    vector_add(&top, (struct dot){1, UINT64_MAX});
    assert_int_equal(all.count, 1);
    vector_subtract(&rest, &all, &top);
    assert_int_equal(rest.count, 1);
    assert_int_equal(rest.items[0].last, UINT64_MAX - 1);
    vector_free(&all);
    vector_free(&top);
    vector_free(&rest);
}

static void refuses_triples_that_are_not_normal(void **state)
{
    const uint64_t bad[][6] = {
        {1, 1, 2, 1, 3, 4}, /* they touch */
        {1, 5, 6, 1, 1, 2}, /* out of order */
        {2, 1, 1, 1, 1, 1}, /* so are the actors */
        {1, 0, 2, 2, 1, 1}, /* numbers start at 1 */
        {1, 3, 2, 2, 1, 1}, /* it ends before it starts */
    };
    struct vector vector = {0};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(vector_from_triples(&vector, bad[i], 6));
    assert_false(vector_from_triples(&vector, bad[0], 4));
    vector_free(&vector);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(behaves_as_a_set),
        cmocka_unit_test(reaches_the_largest_number),
        cmocka_unit_test(refuses_triples_that_are_not_normal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
