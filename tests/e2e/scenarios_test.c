/* Every shipped scenario does as it says, on processes and in the simulator. */
#include <string.h>

#include "base/buffer.h"
#include "tests/support/shell.h"
#include "tests/support/shipped.h"

/* Under sanitizers a process takes ten times as long to start, so that build runs a sample. */
#ifdef __SANITIZE_ADDRESS__
#define STRIDE 4
#else
#define STRIDE 1
#endif

/* On processes these would mostly wait, for leases, timeouts and failures. */
static const char *const slow_scenarios[] = {
    "/chunk/cut-off-primary.", "/chunk/deposed-primary.",
    "/chunk/erasure-changes.", "/chunk/lease-outlives-master.",
    "/chunk/stale-replica.",   "/chunk/too-few-servers.",
    "/chunk/two-groups.",      "/scenarios/stripes/",
    "/scenarios/survival/",    "/damage/chunk-scrub.",
    "/chunk/full-server.",
};

/* The inputs of stress and explore, and what they found, are meant for it too. */
static bool is_for_the_simulator(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(slow_scenarios); i++) {
        if (strstr(path, slow_scenarios[i]))
            return true;
    }
    return strstr(path, "/scenarios/stress/") || strstr(path, "/scenarios/explore/") ||
           strstr(path, "/scenarios/found/");
}

/* A live run mostly waits, so several go side by side. */
static void run_all(struct scratch *scratch, const char *mode, int seed)
{
    glob_t paths = shipped_scenarios();
    struct buffer list = {.allocator = &scratch->arena.allocator};
    size_t count = 0;
    for (size_t i = (size_t)seed % STRIDE; i < paths.gl_pathc; i += STRIDE) {
        /* The soaks take twenty minutes each, and soak_test cuts them short. */
        if (strstr(paths.gl_pathv[i], "/soak/") ||
            (strcmp(mode, "sim") != 0 && is_for_the_simulator(paths.gl_pathv[i])))
            continue;
        buffer_printf(&list, "%s\n", paths.gl_pathv[i]);
        count++;
    }
    scratch_write(scratch, "list", buffer_text(&list));
    const char *out =
        shell(scratch,
              "exec xargs -a list -d '\\n' -n 1 -P 4 replibed run --quiet --mode %s --seed %d",
              mode, seed)
            .out;
    size_t passes = 0;
    for (; (out = strstr(out, "PASS ")); out++)
        passes++;
    assert_int_equal(passes, count);
    globfree(&paths);
}

static void all_hold_in_the_simulator(void **state)
{
    run_all(*state, "sim", 1);
    run_all(*state, "sim", 2);
}

/* Some of them show their fault only under the seed that they name. */
static void what_was_found_stays_mended(void **state)
{
    const char *out = shell(*state, "exec replibed run --quiet --mode sim '" SOURCE_DIR
                                    "'/fault/scenarios/found/*.yaml")
                          .out;
    assert_true(test_count(out, "PASS ") >= 3);
    assert_int_equal(test_count(out, "FAIL "), 0);
}

static void all_hold_on_processes(void **state)
{
    run_all(*state, "live", 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(all_hold_in_the_simulator),
        scratch_test(what_was_found_stays_mended),
        scratch_test(all_hold_on_processes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
