/* On the real folder core, the search reaches just the states that trying every sequence does. */
#include "base/table.h"
#include "harness/explore/exploration.h"
#include "harness/explore/search.h"
#include "tests/support/test.h"

struct states {
    uint64_t *items;
    size_t count, capacity;
};

static int compare_states(const void *a, const void *b)
{
    return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static void note_state(void *states, uint64_t state)
{
    *ARRAY_ADD(NULL, (struct states *)states) = state;
}

/* No hashing, no sleeping and no prediction. */
static void try_everything(struct subject *subject, size_t depth, size_t left,
                           struct states *states)
{
    uint64_t state = 0;
    for (size_t part = 0; part < subject->part_count; part++)
        state = hash_u64(state, subject->fingerprint(subject, part));
    note_state(states, state);
    if (!left)
        return;
    struct actions actions = {0};
    subject->list(subject, &actions);
    subject->save(subject, depth);
    ARRAY_EACH (action, &actions) {
        struct failure failure;
        if (!subject->apply(subject, *action, &failure))
            fail_msg("%s", failure.detail);
        try_everything(subject, depth + 1, left - 1, states);
        subject->restore(subject, depth);
    }
    ARRAY_FREE(NULL, &actions);
}

static void compare(const char *name, unsigned depth)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct error error;
    struct scenario scenario;
    const char *path = arena_printf(&arena, SOURCE_DIR "/fault/scenarios/explore/%s.yaml", name);
    assert_ok(scenario_load(&scenario, path, NULL, &arena, &error), &error);
    struct exploration *exploration = exploration_new(&scenario, &arena, &error);
    assert_ok(exploration, &error);

    struct states full = {0}, reduced = {0};
    struct search_report report = {0};
    struct search_plan plan = {.depth = depth,
                               .memory_bytes = 16 * MIB,
                               .share = SHARE_WHOLE,
                               .context = &reduced,
                               .judged = note_state};
    assert_true(exploration->start(exploration, MIB, &report.trail.failure));
    try_everything(&exploration->subject, 0, depth, &full);
    if (!search_run(&exploration->subject, &plan, &report))
        fail_msg("%s", report.trail.failure.detail);
    exploration->stop(exploration);

    array_sort(full.items, full.count, sizeof *full.items, compare_states);
    array_sort(reduced.items, reduced.count, sizeof *reduced.items, compare_states);
    size_t distinct = 0;
    ARRAY_EACH (state, &full)
        if (!distinct || full.items[distinct - 1] != *state)
            full.items[distinct++] = *state;
    print_message("%s: %zu sequences reach %zu states; the search tried %zu\n", name, full.count,
                  distinct, (size_t)report.sequences);
    assert_int_equal(reduced.count, distinct);
    assert_memory_equal(reduced.items, full.items, distinct * sizeof *full.items);
    assert_true(report.sequences < full.count);
    ARRAY_FREE(NULL, &full);
    ARRAY_FREE(NULL, &reduced);
    arena_clear(&arena);
}

static void moves_and_partial_syncs(void **state)
{
    compare("directories", 2);
    compare("priority-inversion", 3);
    compare("broken-joins", 4);
}

static void files_and_journals(void **state)
{
    compare("files", 3);
    compare("journal", 4);
}

static void crashes_and_collection(void **state)
{
    compare("crashes", 3);
    compare("collection", 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(moves_and_partial_syncs),
        cmocka_unit_test(files_and_journals),
        cmocka_unit_test(crashes_and_collection),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
