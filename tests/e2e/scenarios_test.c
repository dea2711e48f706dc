/* Every shipped scenario does as it says, on processes and in the simulator. */
#include "tests/support/shell.h"

#define ALL "'" SOURCE_DIR "'/fault/scenarios/*.yaml '" SOURCE_DIR "'/fault/scenarios/*/*.yaml"

static void all_hold_in_the_simulator(void **state)
{
    for (int seed = 1; seed <= 3; seed++)
        assert_contains(shell(*state, "replibed run --quiet --mode sim --seed %d " ALL, seed).out,
                        " 0 failed, 0 undecided");
}

static void all_hold_on_processes(void **state)
{
    assert_contains(shell(*state, "replibed run --quiet --seed 1 " ALL).out,
                    " 0 failed, 0 undecided");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(all_hold_in_the_simulator),
        scratch_test(all_hold_on_processes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
