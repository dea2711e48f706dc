/* `replibed explore`, as a user runs it, and a slice of the searches that the core must pass. */
#include <stdlib.h>

#include "tests/support/shell.h"

#define EXPLORE "replibed explore '" SOURCE_DIR "'/fault/scenarios/explore/"

static unsigned long scenarios_in(struct scratch *scratch, struct printed printed)
{
    return strtoul(printed_json(scratch, printed.out, "scenarios"), NULL, 10);
}

static void the_folder_core_passes_a_slice(void **state)
{
    const char *searches[] = {
        "directories.yaml --depth 2", "broken-joins.yaml --depth 4", "files.yaml --depth 3",
        "journal.yaml --depth 4",     "crashes.yaml --depth 3",      "collection.yaml --depth 4",
    };
    for (size_t i = 0; i < COUNT_OF(searches); i++) {
        struct printed printed = shell(*state, EXPLORE "%s --json", searches[i]);
        assert_true(scenarios_in(*state, printed) > 1000);
        assert_contains(printed.err, "covered: every sequence of up to");
    }
}

static void priority_inversion_diverges_on_processes_as_found(void **state)
{
    const char *found =
        shell_status(*state, 1, EXPLORE "priority-inversion.yaml --depth 6 --jobs 2 --json").out;
    assert_string_equal(printed_json(*state, found, "check"), "no-livelock");
    const char *path = printed_json(*state, found, "counterexample");
    const char *modes[] = {"sim", "live"};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        const char *run =
            shell_status(*state, 1, "replibed run %s --mode %s --json", path, modes[i]).out;
        assert_string_equal(printed_json(*state, run, "checks.no-livelock.verdict"), "fail");
    }
    shell(*state, "replibed run %s --mode sim --set options.cycles=derived", path);
}

/* Without the wait between the moves on m1 this loops too, and in fewer steps, but only if m1
 * notices both moves together. */
static void shrinking_brings_in_no_race(void **state)
{
    scratch_write(*state, "found.yaml",
                  "topology:\n"
                  "  nodes: [m1, m2]\n"
                  "  options: {sync: manual, cycles: priority-inversion}\n"
                  "steps:\n"
                  "  - mkdir: {node: m1, path: a}\n"
                  "  - mkdir: {node: m1, path: b}\n"
                  "  - mkdir: {node: m1, path: c}\n"
                  "  - converge\n"
                  "  - rename: {node: m1, from: a, to: b/a}\n"
                  "  - read-journal: m1\n"
                  "  - rename: {node: m1, from: b, to: c/b}\n"
                  "  - rename: {node: m2, from: b, to: a/b}\n"
                  "  - read-journal: m2\n"
                  "  - rename: {node: m2, from: c, to: a/b/c}\n"
                  "  - sync: {from: m2, to: m1, only: a/b/c}\n"
                  "  - repeat:\n"
                  "      times: 4\n"
                  "      steps:\n"
                  "        - sync: {from: m1, to: m2, only: c/b}\n"
                  "        - sync: {from: m2, to: m1}\n");
    const char *found = shell_status(*state, 1, "replibed stress found.yaml --seeds 1 --json").out;
    assert_string_equal(printed_json(*state, found, "check"), "no-livelock");
    const char *shrunk = scratch_read(*state, printed_json(*state, found, "counterexample"));
    assert_contains(shrunk, "to: b/a}\n  - read-journal: m1\n");
    assert_contains(shrunk, "to: a/b}\n  - read-journal: m2\n");
    assert_contains(shrunk, "path: a}\n  - read-journal: m1\n");
    assert_in_range(test_count(shrunk, "- sync:"), 1, 7);
}

static void shards_and_jobs_add_up_to_the_whole(void **state)
{
    const char *search = EXPLORE "collection.yaml --depth 3 --json";
    unsigned long whole = scenarios_in(*state, shell(*state, "%s --jobs 1", search)), sum = 0;
    for (int shard = 1; shard <= 3; shard++) {
        unsigned long part =
            scenarios_in(*state, shell(*state, "%s --shard %d/3 --jobs %d", search, shard, shard));
        assert_in_range(part, whole / 6, whole / 2);
        sum += part;
    }
    assert_int_equal(sum, whole);
}

static void a_search_that_is_cut_short_does_not_pass(void **state)
{
    const char *out =
        shell_status(*state, 3, EXPLORE "directories.yaml --depth 30 --time 1ms --json").out;
    assert_string_equal(printed_json(*state, out, "verdict"), "unknown");
}

static void a_small_space_is_exhausted(void **state)
{
    scratch_write(
        *state, "small.yaml",
        "topology: {nodes: 2}\nexplore: {files: [f], actions: [create, sync], changes: 2}\n");
    assert_contains(shell(*state, "replibed explore small.yaml --depth 50").out, "of any length");
}

static void a_bad_section_is_refused_with_its_place(void **state)
{
    const char *cases[][2] = {
        {"explore: {actions: [snyc]}", "bad.yaml:2:21: "},
        {"explore: {file: [f]}", "'files'"},
        {"explore: {files: [a/b]}", "no slash"},
        {"explore: {files: [f], directories: [f]}", "listed twice"},
        {"explore: {nesting: 7}", "from 1 to 6"},
        {"explore: {nodes: [n3]}", "bad.yaml:2:19: "},
        {"explore: {simulate: {window: 0}}", "bad.yaml:2:"},
        {"steps: [{stop: n2}]", "must leave n2 running"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct scratch *scratch = *state;
        scratch_write(scratch, "bad.yaml",
                      arena_printf(&scratch->arena, "topology: {nodes: 2}\n%s\n", cases[i][0]));
        assert_contains(shell_status(scratch, 2, "replibed explore bad.yaml").err, cases[i][1]);
    }
    assert_contains(shell_status(*state, 2, EXPLORE "files.yaml --memory 1MiB").err, "at least");
}

static void the_results_of_the_gfs_paper_are_found(void **state)
{
    const char *found = shell(*state, EXPLORE "gfs.yaml --jobs 1 --no-shrink --json").out;
    assert_string_equal(printed_json(*state, found, "exhausted"), "true");
    assert_string_equal(printed_json(*state, found, "check"), "linearizable");
    assert_string_equal(printed_json(*state, found, "reached.call-fails"), "0");
    assert_string_not_equal(printed_json(*state, found, "reached.replicas-differ"), "0");
    const char *path = printed_json(*state, found, "counterexample");
    const char *run = shell_status(*state, 1, "replibed run %s --mode sim --json", path).out;
    assert_string_equal(printed_json(*state, run, "checks.linearizable.verdict"), "fail");
    assert_contains(shell_status(*state, 2, "replibed run %s --mode live", path).err,
                    "hold needs --mode sim");

    const char *mended = shell(*state, EXPLORE "gfs-linearizable.yaml --depth 2 --jobs 1").out;
    assert_contains(mended, "every order of messages, for up to 2 calls and faults");
    assert_contains(shell_status(*state, 1, EXPLORE "gfs-linearizable.yaml --depth 1").out,
                    "calls-overlap was never reached");
}

static void a_stale_cache_is_found_and_shrunk(void **state)
{
    const char *found = shell(*state, EXPLORE "cache-private.yaml --jobs 1 --json").out;
    assert_string_equal(printed_json(*state, found, "shrunk"), "true");
    assert_in_range(strtoul(printed_json(*state, found, "steps"), NULL, 10), 2, 12);
    shell_status(*state, 1, "replibed run %s --mode sim",
                 printed_json(*state, found, "counterexample"));
}

static void a_landmark_to_avoid_gives_the_way_to_it(void **state)
{
    scratch_write(*state, "search.yaml",
                  "topology: {protocol: chunk, nodes: 3}\nexplore: {avoid: replicas-differ}");
    const char *found = shell_status(*state, 1, "replibed explore search.yaml --json").out;
    assert_string_equal(printed_json(*state, found, "check"), "avoid");
    const char *run = shell(*state, "replibed run %s --mode sim 2>&1",
                            printed_json(*state, found, "counterexample"))
                          .out;
    assert_contains(run, "deliver: {from: c");
    assert_int_equal(test_count(run, "is held"), 0);
}

static void a_write_back_cache_passes_with_a_crash(void **state)
{
    assert_true(scenarios_in(
                    *state, shell(*state, EXPLORE "cache-write-back.yaml --jobs 1 --json")) > 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_folder_core_passes_a_slice),
        scratch_test(priority_inversion_diverges_on_processes_as_found),
        scratch_test(shrinking_brings_in_no_race),
        scratch_test(shards_and_jobs_add_up_to_the_whole),
        scratch_test(a_search_that_is_cut_short_does_not_pass),
        scratch_test(a_small_space_is_exhausted),
        scratch_test(a_bad_section_is_refused_with_its_place),
        scratch_test(the_results_of_the_gfs_paper_are_found),
        scratch_test(a_stale_cache_is_found_and_shrunk),
        scratch_test(a_landmark_to_avoid_gives_the_way_to_it),
        scratch_test(a_write_back_cache_passes_with_a_crash),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
