#include "base/pool.h"
#include "base/random.h"
#include "tests/support/test.h"

struct object {
    uint64_t words[3];
};

static void objects_start_zeroed_and_never_overlap(void **state)
{
    struct pool pool = POOL_OF(NULL, struct object);
    struct random random = random_seeded(1, 0);
    struct object *held[1000] = {0};
    for (size_t step = 0; step < 20 * COUNT_OF(held); step++) {
        size_t i = random_below(&random, COUNT_OF(held));
        struct object marked = {{i + 1, i + 1, i + 1}};
        if (held[i]) {
            assert_memory_equal(held[i], &marked, sizeof marked);
            pool_return(&pool, held[i]);
            held[i] = NULL;
        } else {
            held[i] = pool_take(&pool);
            assert_memory_equal(held[i], &(struct object){0}, sizeof marked);
            *held[i] = marked;
        }
    }
    for (size_t i = 0; i < COUNT_OF(held); i++) {
        if (held[i])
            pool_return(&pool, held[i]);
    }
    pool_free(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(objects_start_zeroed_and_never_overlap)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
