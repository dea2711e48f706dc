/* Each bug that is planted in a core is found by a shipped scenario, and written as steps that fail
 * with the bug and pass without it. */
#include <stdlib.h>
#include <string.h>

#include "tests/support/shell.h"

#define PLANTED BINARY_DIR "/tests/planted/replibed-planted"
#define SCENARIOS "'" SOURCE_DIR "'/fault/scenarios/"
#define FOLDER_SEARCH "stress " SCENARIOS "stress/mesh.yaml --seeds 1..2000"
#define CHUNK_SEARCH "stress " SCENARIOS "stress/chunk-erasure.yaml --seeds 1..2000"
#define CACHE_SEARCH "stress " SCENARIOS "stress/cache-levels.yaml --seeds 1..2000"
#define MOST_STEPS 12

/* Random operations and faults find all but these. */
static const struct {
    const char *bug, *search;
} harder[] = {
    /* It needs a crash at one point of an install. */
    {"install-not-journalled", "explore " SCENARIOS "explore/crashes.yaml --depth 5"},
    /* The delete does cover the content, so only the table of conflicts says that this is wrong. */
    {"rename-loses-to-delete", "stress " SCENARIOS "conflicts/rename-delete.yaml"},
    /* Only a power cut shows these. */
    {"flush-removed", "crash-sweep " SCENARIOS "disk/folder.yaml --node b"},
    {"user-change-not-flushed", "crash-sweep " SCENARIOS "disk/folder.yaml --node a"},
    /* These need a damaged chunk. */
    {"damage-not-fetched", "stress " SCENARIOS "damage/folder-fetched-again.yaml"},
    {"only-copy-replaced", "stress " SCENARIOS "damage/folder-only-in-the-file.yaml"},
    /* These need a fault within one lease. Random ones find most, but only in hundreds of seeds. */
    {"chunk-acknowledged-early", "stress " SCENARIOS "chunk/cut-off-primary.yaml"},
    {"chunk-read-unconfirmed", "stress " SCENARIOS "chunk/cut-off-primary.yaml"},
    {"chunk-old-primary-obeyed", "stress " SCENARIOS "chunk/deposed-primary.yaml"},
    {"chunk-deleted-under-lease", "stress " SCENARIOS "chunk/deleted-under-lease.yaml"},
    {"chunk-lease-forgotten", "stress " SCENARIOS "chunk/lease-outlives-master.yaml"},
};

static const char *search_for(const char *bug, const char *usual)
{
    for (size_t i = 0; i < COUNT_OF(harder); i++)
        if (!strcmp(harder[i].bug, bug))
            return harder[i].search;
    return usual;
}

static void hunt(struct scratch *scratch, const char *bug, const char *usual, bool shrinks)
{
    const char *found =
        shell_status(scratch, 1, "REPLIBED_PLANTED_BUG=%s '" PLANTED "' %s --jobs 1 --json%s", bug,
                     search_for(bug, usual), shrinks ? "" : " --no-shrink")
            .out;
    const char *check = printed_json(scratch, found, "check");
    const char *steps = printed_json(scratch, found, "steps");
    const char *path = printed_json(scratch, found, "counterexample");
    print_message("%-26s %-16s after %4s scenarios, in %2s steps\n", bug, check,
                  printed_json(scratch, found, "scenarios"), steps);
    assert_in_range(strtoul(steps, NULL, 10), 1, shrinks ? MOST_STEPS : SIZE_MAX);

    const char *replayed =
        shell_status(scratch, 1, "REPLIBED_PLANTED_BUG=%s '" PLANTED "' run %s --mode sim --json",
                     bug, path)
            .out;
    const char *verdict = arena_printf(&scratch->arena, "checks.%s.verdict", check);
    assert_string_equal(printed_json(scratch, replayed, verdict), "fail");
    shell(scratch, "REPLIBED_PLANTED_BUG=%s replibed run %s --mode sim", bug, path);
}

static void hunt_all_in(struct scratch *scratch, const char *core, const char *usual, bool shrinks)
{
    char *bugs = (char *)shell(scratch,
                               "grep -rho 'PLANTED(\"[a-z-]*\"' '" SOURCE_DIR "'/node/%s | "
                               "cut -d '\"' -f 2 | sort -u",
                               core)
                     .out;
    size_t count = 0;
    for (char *rest, *bug = strtok_r(bugs, "\n", &rest); bug;
         bug = strtok_r(NULL, "\n", &rest), count++)
        hunt(scratch, bug, usual, shrinks);
    assert_true(count >= (shrinks ? 10 : 5));
}

static void every_bug_in_the_folder_core_is_found_and_shrunk(void **state)
{
    hunt_all_in(*state, "folder", FOLDER_SEARCH, true);
}

/* Shrinking them all would take most of a minute. */
static void every_bug_in_the_chunk_core_is_found(void **state)
{
    hunt_all_in(*state, "chunk", CHUNK_SEARCH, false);
    hunt(*state, "chunk-group-shares-server", CHUNK_SEARCH, true);
}

static void every_bug_in_the_cache_core_is_found(void **state)
{
    hunt_all_in(*state, "cache", CACHE_SEARCH, false);
}

static void the_search_of_messages_finds_bugs_that_need_a_fault(void **state)
{
    const char *cases[][3] = {
        {"chunk-acknowledged-early", "gfs-kill", "no-lost-write"},
        {"cache-receipt-ignored", "cache-write-back", "global-view"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *found = shell_status(*state, 1,
                                         "REPLIBED_PLANTED_BUG=%s '" PLANTED "' explore " SCENARIOS
                                         "explore/%s.yaml --jobs 1 --no-shrink --json",
                                         cases[i][0], cases[i][1])
                                .out;
        assert_string_equal(printed_json(*state, found, "check"), cases[i][2]);
        shell(*state, "replibed run %s --mode sim", printed_json(*state, found, "counterexample"));
    }
}

static void a_power_cut_excuses_no_write_that_was_recorded(void **state)
{
    static const char *const steps[] = {
        /* No converge has come, so only the node's database says that the write was recorded. */
        "- converge\n- write: {node: a, path: f, text: one}\n- read-journal: a\n",
        /* The node may never have seen the first writing, but it has recorded the second. */
        "- write: {node: a, path: f, text: one}\n- delete: {node: a, path: f}\n"
        "- write: {node: a, path: f, text: one}\n- converge\n",
    };
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        scratch_write(*state, "cut.yaml",
                      arena_printf(&((struct scratch *)*state)->arena,
                                   "topology: {nodes: [a, b]}\nsteps:\n%s- power-cut: a\n",
                                   steps[i]));
        const char *found = shell_status(*state, 1,
                                         "REPLIBED_PLANTED_BUG=user-change-not-flushed '" PLANTED
                                         "' stress cut.yaml --no-shrink --json")
                                .out;
        assert_string_equal(printed_json(*state, found, "check"), "no-lost-write");
    }
}

static void the_sweep_finds_a_removed_flush_on_processes_too(void **state)
{
    const char *found = shell_status(*state, 1,
                                     "REPLIBED_PLANTED_BUG=flush-removed '" PLANTED
                                     "' crash-sweep " SCENARIOS "disk/folder.yaml --mode live "
                                     "--node b --faults power-cut --shard 0/7 --no-shrink --json")
                            .out;
    assert_string_equal(printed_json(*state, found, "point.fault"), "power-cut");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_bug_in_the_cache_core_is_found),
        scratch_test(the_search_of_messages_finds_bugs_that_need_a_fault),
        scratch_test(a_power_cut_excuses_no_write_that_was_recorded),
        scratch_test(the_sweep_finds_a_removed_flush_on_processes_too),
        scratch_test(every_bug_in_the_chunk_core_is_found),
        scratch_test(every_bug_in_the_folder_core_is_found_and_shrunk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
