/* The checks that read databases, on made-up ones. Each starts from a sound cluster, in which every
 * node has d/f, and breaks one thing. */
#include <string.h>

#include "harness/folder/checks.h"
#include "harness/history/history_file.h"
#include "tests/support/scratch.h"
#include "tests/support/story.h"

enum {
    D,
    F,
    SPARE,
    ACTOR = 7,
};

static struct story *story;

static struct dot dot_at(uint64_t number)
{
    return (struct dot){ACTOR, number};
}

static struct inspected_record *add_record(struct capture *capture, size_t node, const char *path,
                                           const struct file_entry *entry, struct dot parent)
{
    struct folder_inspection *database = &capture->nodes[node].database;
    struct inspected_record *record = &database->records[database->record_count++];
    struct inspected_version *version = arena_new(&capture->arena, 1, sizeof *version);
    struct dot id = dot_at(database->record_count);
    *version = (struct inspected_version){
        id, 1, entry->mtime_ns, VERSION_WRITE, {entry->size, entry->digest, true}};
    *record = (struct inspected_record){
        id, entry->type,    entry->mode, parent, path_name(path), id.number, version,
        1,  STANDING_SHOWN, parent,      path,   version};
    vector_add(&database->knowledge, id);
    return record;
}

static struct capture *add_capture(enum capture_reason reason)
{
    struct capture *capture = capture_new(NULL, reason, STORY_NODES);
    for (size_t node = 0; node < STORY_NODES; node++) {
        struct node_image *image = &capture->nodes[node];
        capture_read_files(capture, node, &story->volumes[node].volume);
        image->has_database = true;
        image->state = NODE_RUNNING;
        image->time_ns = image->wall_ns = story->clock_ns;
        image->database.knowledge.allocator = &capture->arena.allocator;
        image->database.records = arena_new(&capture->arena, 3, sizeof(struct inspected_record));
        add_record(capture, node, "d", &image->folder.items[D].entry, (struct dot){0});
        add_record(capture, node, "d/f", &image->folder.items[F].entry, dot_at(1));
    }
    history_add(&story->history,
                &(struct history_event){EVENT_CAPTURE, .node = NO_NODE, .capture = capture});
    return capture;
}

/* Node b's database, in a new final capture. */
static struct folder_inspection *final_b(void)
{
    const struct history_event *last =
        &story->history.events.items[story->history.events.count - 1];
    if (last->kind == EVENT_CAPTURE && last->capture->reason == CAPTURE_FINAL)
        history_truncate(&story->history, story->history.events.count - 1);
    return &add_capture(CAPTURE_FINAL)->nodes[1].database;
}

static int set_up(void **state)
{
    story = story_new(NULL);
    story->history.setup.has_database = true;
    story_tell(story, "a write d/f one; a spread");
    return scratch_setup(state);
}

static int tear_down(void **state)
{
    story_free(story);
    return scratch_teardown(state);
}

#define assert_passes(name) assert_int_equal(story_check(story, name).verdict, VERDICT_PASS)
#define assert_fails(name, part)                                                                   \
    (assert_int_equal(story_check(story, name).verdict, VERDICT_FAIL),                             \
     assert_contains(story_check(story, name).detail, part))

static void test_a_sound_cluster_passes(void **state)
{
    final_b();
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        struct judge judge = {&story->history, &story->arena, .terse = true};
        struct check_result result = check_run(&folder_checks[i], &judge);
        bool skips = strcmp(folder_checks[i].name, "no-livelock") == 0;
        assert_int_equal(result.verdict, skips ? VERDICT_SKIPPED : VERDICT_PASS);
        assert_true(skips || !result.detail);
    }
}

static void test_converged_compares_knowledge(void **state)
{
    vector_add(&final_b()->knowledge, dot_at(9));
    assert_fails("converged", "a lacks versions that b has");
}

static void test_local_consistency(void **state)
{
    final_b()->records[F].versions->content.digest.bytes[0]++;
    assert_fails("local-consistency", "d/f: b's database has a file of 3 bytes");
    final_b()->records[F].mode = 0600;
    assert_fails("local-consistency", "b's database has mode 600, its folder has mode 644");
    final_b()->record_count--;
    assert_fails("local-consistency", "d/f: b's database has nothing");
    struct folder_inspection *database = final_b();
    database->unsaved = &database->records[F].versions->content;
    database->unsaved_count = 1;
    assert_fails("local-consistency", "b has yet to write");
}

static void test_tree(void **state)
{
    final_b()->records[D].shown_parent = dot_at(1);
    assert_fails("tree", "d: on b it does not lead to the root");
    final_b()->records[D].standing = STANDING_TOMBSTONE;
    assert_fails("tree", "d/f: on b it is an orphan");
    final_b()->records[F].parent = dot_at(9);
    assert_fails("tree", "its parent has no record");
    final_b()->records[D].type = FILE_REGULAR;
    assert_fails("tree", "not a directory");
    final_b()->records[F].standing = STANDING_OUTNAMED;
    assert_fails("tree", "b hides it");

    struct folder_inspection *database = final_b();
    database->records[database->record_count++] = database->records[F];
    database->records[SPARE].id = dot_at(3);
    assert_fails("tree", "d/f: b shows two of that name");
    database->records[F].standing = STANDING_OUTNAMED;
    assert_passes("tree");
}

static void test_version_vectors(void **state)
{
    final_b()->knowledge.items->last = 1;
    assert_fails("version-vectors", "d/f: b holds 7.2, which its vector lacks");
    final_b()->records[F].versions->content.digest.bytes[0]++;
    assert_fails("version-vectors", "with another content");

    struct folder_inspection *database = final_b();
    database->records[F].versions->dot = dot_at(3);
    vector_add(&database->knowledge, dot_at(3));
    assert_passes("version-vectors");
    /* a merges b's vector without taking its version. */
    const struct capture *final = history_last_capture(&story->history, CAPTURE_FINAL);
    vector_add(&final->nodes[0].database.knowledge, dot_at(3));
    assert_fails("version-vectors", "b holds version 7.3, which a knows, but neither holds");

    struct check_result result;
    struct judge judge = {&story->history, &story->arena, .terse = true};
    assert_ptr_equal(check_moment(&judge, final, &result), check_find("version-vectors"));
    assert_null(check_moment(&judge, add_capture(CAPTURE_SYNC), &result));
}

static void test_gc_safe_finds_a_missing_chunk(void **state)
{
    struct folder_inspection *database = final_b();
    database->missing_chunks = 1;
    database->records[F].versions->content.intact = false;
    assert_fails("gc-safe", "d/f: b needs chunks that are gone");
}

static void test_gc_safe_bears_only_the_runs_own_damage_and_only_for_a_time(void **state)
{
    const struct {
        bool was_corrupted, is_stored, is_mended, passes;
    } cases[] = {
        {true, true, true, true},
        {false, true, true, false},
        {true, false, true, false},
        {true, true, false, false},
    };
    size_t mark = story->history.events.count;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        history_truncate(&story->history, mark);
        if (cases[i].was_corrupted)
            history_add(&story->history,
                        &(struct history_event){.kind = EVENT_STEP,
                                                .node = NO_NODE,
                                                .text = "corrupt: {node: b, path: d/f}"});
        struct folder_inspection *early = &add_capture(CAPTURE_COLLECT)->nodes[1].database;
        early->missing_chunks = 1;
        early->damaged_chunks = cases[i].is_stored;
        struct folder_inspection *final = final_b();
        final->missing_chunks = final->damaged_chunks = !cases[i].is_mended;
        if (cases[i].passes)
            assert_passes("gc-safe");
        else
            assert_fails("gc-safe", "b needs chunks that are gone or damaged");
    }
}

static void test_gc_safe_finds_an_early_collection(void **state)
{
    size_t mark = story->history.events.count;
    const struct history_event excuses[] = {
        {EVENT_CLOCK, .clock_offset_ns = 3600 * SECOND},
        {EVENT_CLOCK, .clock_offset_ns = -3600 * SECOND},
        {EVENT_ACTION, .action = ACTION_RESTORE},
        {EVENT_CLOCK, .clock_offset_ns = 3000 * SECOND},
    };
    for (size_t i = 0; i < COUNT_OF(excuses); i++) {
        history_truncate(&story->history, mark);
        history_add(&story->history, &excuses[i]);
        struct capture *capture = add_capture(CAPTURE_COLLECT);
        capture->nodes[1].database.record_count--;
        final_b();
        if (i + 1 == COUNT_OF(excuses)) {
            assert_fails("gc-safe", "d/f: b collected its tombstone, which a still lacks");
            capture->nodes[1].time_ns++; /* the others may have caught up before b was read */
        }
        assert_passes("gc-safe");
    }
}

static void bury(struct inspected_record *record)
{
    record->standing = STANDING_TOMBSTONE;
    record->versions->kind = VERSION_MARK;
    record->path = NULL;
}

static void test_gc_complete(void **state)
{
    final_b()->unreferenced_chunks = 2;
    assert_fails("gc-complete", "b keeps chunks that nothing needs");
    bury(&final_b()->records[D]);
    assert_passes("gc-complete"); /* f names it as its parent */
    bury(&final_b()->records[F]);
    assert_fails("gc-complete", "f: b keeps its tombstone, though every node has it");

    story->history.setup.timeout_only = true;
    assert_passes("gc-complete");
    story->history.setup.timeout_only = false;
    bool *edges = (bool *)story->history.setup.edges;
    edges[2 * STORY_NODES] = edges[2 * STORY_NODES + 1] = false; /* c cannot say that it has it */
    assert_passes("gc-complete");
    history_add(&story->history,
                &(struct history_event){EVENT_CLOCK, .node = 1, .clock_offset_ns = 4000 * SECOND});
    assert_fails("gc-complete", "it has expired");
}

/* A state after a sync, in which d and f have these place clocks on every node. */
static void add_sync(uint64_t d_clock, uint64_t f_clock)
{
    struct capture *capture = add_capture(CAPTURE_SYNC);
    for (size_t node = 0; node < STORY_NODES; node++) {
        struct inspected_record *records = capture->nodes[node].database.records;
        records[D].place_clock = d_clock;
        records[F].place_clock = f_clock;
        records[F].versions->dot = dot_at(f_clock);
    }
}

static void test_no_livelock(void **state)
{
    story->history.setup.manual_sync = true;
    add_sync(1, 2);
    add_sync(1, 2);
    add_sync(3, 2);
    assert_passes("no-livelock");
    size_t mark = story->history.events.count;
    add_sync(3, 4);
    assert_fails("no-livelock", "syncs rewrote d on a");

    history_truncate(&story->history, mark);
    story_tell(story, "a write d/f one");
    add_sync(3, 4);
    assert_passes("no-livelock");
}

static void test_databases_survive_saving(void **state)
{
    struct scratch *scratch = *state;
    struct error error;
    struct history loaded;
    struct folder_inspection *database = final_b();
    vector_add(&database->knowledge, (struct dot){UINT64_MAX, 5});
    bury(&database->records[D]);
    database->unreferenced_chunks = 1;
    assert_ok(history_save(&story->history, scratch->root, &error), &error);
    assert_ok(history_load(&loaded, scratch->root, &error), &error);
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        struct judge judge = {&loaded, &story->arena, .terse = false};
        assert_string_equal(check_run(&folder_checks[i], &judge).detail,
                            story_check(story, folder_checks[i].name).detail);
    }
    const struct capture *copy = history_last_capture(&loaded, CAPTURE_FINAL);
    assert_true(vector_has(&copy->nodes[1].database.knowledge, (struct dot){UINT64_MAX, 5}));
    assert_int_equal(
        capture_fingerprint(copy, &story->arena),
        capture_fingerprint(history_last_capture(&story->history, CAPTURE_FINAL), &story->arena));
    history_free(&loaded);
}

#define story_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        story_test(test_a_sound_cluster_passes),
        story_test(test_converged_compares_knowledge),
        story_test(test_local_consistency),
        story_test(test_tree),
        story_test(test_version_vectors),
        story_test(test_gc_safe_finds_a_missing_chunk),
        story_test(test_gc_safe_bears_only_the_runs_own_damage_and_only_for_a_time),
        story_test(test_gc_safe_finds_an_early_collection),
        story_test(test_gc_complete),
        story_test(test_no_livelock),
        story_test(test_databases_survive_saving),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
