#include <errno.h>
#include <string.h>

#include "base/system/file.h"
#include "harness/history/history_file.h"
#include "tests/support/scratch.h"
#include "tests/support/story.h"

static struct story *eventful_story(void)
{
    struct story *story = story_new("ab ba bc");
    story_tell(story, "a write d/\xff\\\n one; a rename d e; a chmod e 700; a symlink l e;"
                      "a move-out e x; converge ab; b wipe; !c keep f~1 two");
    history_operate(&story->history, 2, 5, &(struct operation){OPERATION_DELETE, .path = "absent"},
                    &story->volumes[2].volume);
    const struct history_event events[] = {
        {EVENT_CLOCK, .node = 1, .clock_offset_ns = -SECOND},
        {EVENT_STEP, .text = "partition: [[a], [b, c]]"},
        {EVENT_ARRIVAL, .node = 2, .time_ns = 9, .arrival = {"f", 3, 4}},
        {EVENT_DISK, .node = 1, .text = "disk", .disk = {DISK_FULL, {7, true}}},
        {EVENT_EXIT, .node = 0, .text = "signal 6"},
        {EVENT_EXPECT, .ok = true, .node = NO_NODE, .text = "kept: one"},
        {EVENT_CONVERGE, .text = "c lags"},
    };
    for (size_t i = 0; i < COUNT_OF(events); i++)
        history_add(&story->history, &events[i]);
    story_end(story);
    return story;
}

static void test_a_history_reads_back_as_it_was_written(void **state)
{
    struct scratch *scratch = *state;
    struct story *story = eventful_story();
    struct error error;
    struct history loaded;
    assert_ok(history_save(&story->history, scratch->root, &error), &error);
    assert_ok(history_load(&loaded, scratch->root, &error), &error);
    assert_int_equal(loaded.events.count, story->history.events.count);
    assert_memory_equal(loaded.setup.edges, story->history.setup.edges, STORY_NODES * STORY_NODES);
    const struct effect *write = &loaded.events.items[0].operation.outcome.effects[1];
    assert_string_equal(write->path, "d/\xff\\\n");
    struct digest one = digest_of(bytes_of_text("one"));
    assert_true(digest_equal(&write->after.digest, &one));
    assert_int_equal(loaded.events.items[9].operation.outcome.error, ENOENT);

    const char *again = scratch_path(scratch, "again");
    assert_ok(file_make_directories(again, &error), &error);
    assert_ok(history_save(&loaded, again, &error), &error);
    const char *text = scratch_read(scratch, "history.jsonl");
    assert_string_equal(scratch_read(scratch, "again/history.jsonl"), text);
    assert_string_equal(scratch_read(scratch, "again/states/3.jsonl"),
                        scratch_read(scratch, "states/3.jsonl"));
    assert_contains(text, "\"reach\":{\"a\":[\"a\",\"b\"],\"b\":[\"a\",\"b\"],\"c\":[]}");
    assert_contains(text, "\"event\":\"clock\",\"node\":\"b\",\"offset_ns\":-1000000000}");
    assert_contains(text, "\"node\":\"c\",\"path\":\"f\",\"size\":3,\"mtime_ns\":4}");
    history_free(&loaded);
    story_free(story);
}

#define HEADER "{\"format\":1,\"protocol\":\"folder\",\"nodes\":[{\"name\":\"a\"}],\"edges\":{}}\n"
#define CAPTURE HEADER "{\"event\":\"capture\",\"reason\":\"final\",\"state\":1}\n"
#define NODE "{\"format\":1}\n{\"kind\":\"node\",\"node\":\"a\",\"state\":\"down\"}\n"
#define FILE_LINE(path) "{\"kind\":\"folder\",\"path\":\"" path "\",\"type\":\"file\"}\n"

static void test_bad_files_are_refused_with_their_place(void **state)
{
    static const char *const cases[][3] = {
        {"", "", "history.jsonl:1:1: the first line must give the \"format\""},
        {"{\"format\":2}\n", "", "format 2 is not known"},
        {"{\"format\":1,\"protocol\":\"folder\"}\n", "", "\"nodes\" must list"},
        {HEADER "{\"event\":", "", "history.jsonl:2:1: expected a JSON object"},
        {HEADER "{\"event\":\"party\"}", "", "\"event\" is missing or has an unknown value"},
        {HEADER "{\"event\":\"exit\",\"node\":\"z\"}", "", ":2:1: \"node\""},
        {HEADER "{\"event\":\"step\",\"time_ns\":\"now\"}", "", "\"time_ns\" must be an integer"},
        {HEADER "{\"event\":\"step\",\"text\":\"\\\\q\"}", "", "bad escape"},
        {HEADER "{\"event\":\"converge\",\"reach\":{\"a\":[3]}}", "", "unknown node"},
        {CAPTURE, NODE FILE_LINE("f"), "1.jsonl:4:1: the file was cut short"},
        {CAPTURE, NODE FILE_LINE("g") FILE_LINE("f"), "out of order"},
        {CAPTURE, "{\"format\":1}\n" FILE_LINE("f"), "expected a node first"},
    };
    struct scratch *scratch = *state;
    struct history loaded;
    struct error error;
    assert_false(history_load(&loaded, scratch->root, &error));
    assert_contains(error.message, "history.jsonl: No such file");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        scratch_write(scratch, "history.jsonl", cases[i][0]);
        scratch_write(scratch, "states/1.jsonl", cases[i][1]);
        assert_false(history_load(&loaded, scratch->root, &error));
        assert_int_equal(error.kind, ERROR_INPUT);
        assert_contains(error.message, cases[i][2]);
    }
}

static void test_truncating_returns_to_a_mark(void **state)
{
    struct story *story = story_new(NULL);
    story_tell(story, "a write f one; a spread");
    story_end(story);
    size_t mark = story->history.events.count;
    story_tell(story, "b delete f; a spread");
    story_end(story);
    assert_int_equal(story_check(story, "no-resurrection").verdict, VERDICT_FAIL);
    history_truncate(&story->history, mark);
    assert_int_equal(story_check(story, "no-resurrection").verdict, VERDICT_PASS);
    story_free(story);
}

static void test_reach_leads_only_through_nodes_that_count(void **state)
{
    bool line[3][3] = {{1, 1, 0}, {0, 1, 1}, {0, 0, 1}};
    bool broken[3][3] = {{1, 1, 0}, {0, 0, 1}, {0, 0, 1}};
    reach_close(&line[0][0], 3);
    reach_close(&broken[0][0], 3);
    assert_memory_equal(line, ((bool[]){1, 1, 1, 0, 1, 1, 0, 0, 1}), sizeof line);
    assert_memory_equal(broken, ((bool[]){1, 0, 0, 0, 0, 0, 0, 0, 1}), sizeof broken);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(test_a_history_reads_back_as_it_was_written),
        scratch_test(test_bad_files_are_refused_with_their_place),
        cmocka_unit_test(test_truncating_returns_to_a_mark),
        cmocka_unit_test(test_reach_leads_only_through_nodes_that_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
