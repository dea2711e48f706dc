/* The checks that need only trees. Each case is a story, and exactly the checks that it fails. */
#include <string.h>

#include "harness/folder/checks.h"
#include "tests/support/story.h"
#include "tests/support/test.h"

#define LOST "no-lost-write "
#define BACK "no-resurrection "
#define STRAY "no-interference "
#define APART "converged "

/* Every node has f, which says "old". */
#define F "a write f old; a spread;"
/* Every node has d/f and d/g. */
#define D "a write d/f old; a write d/g other; a spread;"

/* a loses its power, and that does this to its folder. */
#define CUT(lines) "a goes-dark;" lines "; a comes-back;"

struct tale {
    const char *name, *lines;
    const char *fails;  /* in the order of the table of checks; NULL for none */
    const char *detail; /* part of the first failure's */
    const char *edges;
};

static const struct tale tales[] = {
    /* Nothing concurrent: the outcome is exact. */
    {"every kind of operation in order",
     D "b rename d e; b append e/f more; b symlink l e/f; b chmod e 700; b spread;"
       "c move-out e x; c mkdir p/q; c move-in p/q/e x; c delete p/q/e/g; c rename l p/q/e/f;"
       "c spread"},
    {"a file vanishes", F "!a delete f; a spread", LOST, "a's write of f"},
    {"a file is torn", F "!a write f ol; a spread", LOST STRAY, "f: no node has a file of 3 bytes"},
    {"an edit is undone", F "b write f new; a spread", LOST BACK},
    {"a delete is undone", F "b delete f; a spread", BACK, "b's delete of f"},
    {"a deleted directory returns", "a mkdir d; a spread; b delete d; a spread", BACK, "d: a has"},
    {"an empty directory is lost", "a mkdir d; b spread", LOST, "left a directory"},
    {"a rename is undone", F "b rename f g; a spread", LOST STRAY, "b's rename of f"},
    {"a chmod is undone", F "b chmod f 600; a spread", LOST, "has mode 644"},
    {"a mode changes by itself", F "!a chmod f 600; a spread", STRAY, "has mode 600"},
    {"a file moves by itself", D "!a rename d/f f; a spread", LOST STRAY},
    {"a directory appears", F "!a mkdir d; a spread", STRAY, "no operation put it there"},
    {"a copy without a conflict", F "b write f new; !b keep f~1 old; b spread", STRAY,
     "nothing was concurrent"},
    {"a user meets a stale file", F "a write f new; converge; b write f last; b spread", LOST BACK,
     "b's write of f (history line 6) met"},
    {"a user meets torn content", F "!b write f ol; b write f new; b spread", LOST STRAY},
    {"one of two equal files is lost", "a write f x; a write g x; !a delete g; a spread", LOST},
    {"equal content is written again", F "b delete f; b spread; c write f old; c spread"},
    {"and is then lost", F "b delete f; b spread; c write f old; b spread", LOST},
    {"a passing clash may leave a copy",
     F "a rename f g; a write f new; !b keep f~1 old; a spread"},
    {"concurrency elsewhere excuses nothing",
     D "a write d/f x; b write d/f y; !a keep f~1 y; !a delete d/g; a spread", LOST, "d/g"},
    {"a partial converge orders its nodes",
     F "a write f x; a > b; converge ab; b write f y; !b keep f~1 x; b spread", STRAY},

    /* The conflict rules. */
    {"edit and edit", F "a write f x; b write f y; !c keep f~1 y; a spread"},
    {"the loser is dropped", F "a write f x; b write f y; a spread", LOST, "b's write of f"},
    {"the loser is kept twice",
     F "a write f x; b write f y; !a keep f~1 y; !a keep f~2 y; a spread", STRAY, "same loser"},
    {"the loser comes back",
     F "a write f x; b write f y; !a keep f~1 y; a spread; a delete f; !a write f y; a spread",
     BACK},
    {"the base of both edits wins",
     F "a write f x; b write f y; !c keep f~1 x; !c keep f~2 y; c spread", BACK},
    {"an edit that was seen may be overwritten", "a write f x; a > b; b write f y; b spread"},
    {"edit and delete", F "a write f x; b delete f; a spread"},
    {"the delete wins", F "a write f x; b delete f; b spread", LOST},
    {"rename and delete", F "a rename f g; b delete f; a spread"},
    {"rename and edit", F "a rename f g; b write f x; !b rename f g; b spread"},
    {"rename and rename", F "a rename f g; b rename f h; a spread"},
    {"both names stay", F "a rename f g; b rename f h; !a write h old; a spread", STRAY, "doubled"},
    {"a rename over a file may be taken for an edit",
     D "a rename d/f d/g; b rename d/f h; !a write h old; a spread"},
    {"a name that no one gave", F "a rename f g; b rename f h; !a rename g k; a spread", STRAY},
    {"two directories merge", "a write d/f x; b write d/g y; !a write d/g y; a spread"},
    {"one of them is set aside", "a write d/f x; b write d/g y; !a keep g~1 y; a spread",
     LOST STRAY},
    {"either mode may win", "a mkdir d; b mkdir d; b chmod d 700; a spread"},
    {"a child revives its directory", D "a delete d; b write d/new x; !a write d/new x; a spread"},
    {"and its siblings too", D "a delete d; b write d/new x; b spread", BACK},
    {"renaming a directory saves no file", D "a rename d e; b delete d/f; a spread", BACK},
    {"unless its name is reused, which can hide the rename",
     D "a rename d e; a mkdir d; b delete d/f; a spread"},
    {"a move out and in may be a rename",
     "a mkdir d; a spread; a move-out d x; a move-in e x; b rename d k; b spread"},
    {"a cycle is broken at the root",
     "a mkdir t/p; a mkdir t/q; a spread; a rename t/p t/q/p; b rename t/q t/p/q;"
     "!a rename t/q q; a spread"},
    {"a cycle is dropped",
     "a mkdir p; a mkdir q; a spread; a rename p q/p; b rename q p/q; !a delete q; a spread", LOST},

    /* Disks that are wiped or rolled back. */
    {"a wipe takes the only copy", "a write f x; a wipe; b spread"},
    {"a wipe spreads", F "a wipe; a spread", LOST},
    {"another disk held it, unproven", "a write f x; a > b; a wipe; a spread", LOST},
    {"every disk is wiped in turn", F "a wipe; b wipe; c wipe; a spread"},
    {"it was lost before the wipe", "a write f x; !a delete f; a wipe; b spread", LOST},
    {"a wipe of the database keeps the folder", "a write f x; a wipe-db; b spread", LOST},
    {"a wipe undoes a delete that had not left", F "a delete f; a wipe; b spread"},
    {"a wiped node writes a name that exists", F "a wipe; a write f x; !a keep f~1 old; a spread"},
    {"a forgetful node brings back what it had", F "b delete f; a wipe-db; a spread"},
    {"but not what it had deleted", F "b delete f; b spread; a wipe-db; !a write f old; a spread",
     BACK},
    {"it may double a renamed file", F "b rename f g; a wipe-db; !a write g old; a spread"},
    {"it doubles an untouched file", F "a wipe-db; !a write f2 old; a spread", STRAY},
    {"a restored node catches up", F "a snapshot; b delete f; b spread; a restore; b spread"},
    {"a restored node wins", F "a snapshot; b delete f; b spread; a restore; a spread", BACK},
    {"a snapshot holds an unrecorded write",
     "a write f x; a snapshot; a spread; b delete f; b spread; a restore; a spread"},
    {"a restore takes the only copy", "a snapshot; a write f x; a restore; b spread"},
    {"a move had left only as a delete",
     F "c snapshot; c rename f g; c restore; !a delete f; a spread"},
    {"a forgetful node saves a loser again",
     F "a write f x; b write f y; !a keep f~1 y; a spread; a wipe-db; !a keep g~1 y; converge"},
    {"the snapshot had it too", "a write f x; a snapshot; a restore; b spread", LOST},
    {"a write to an unmounted folder", F "a unmount; a write g x; a mount; a spread"},
    {"an unmounted folder spreads", F "a unmount; a spread", LOST},

    /* Power cuts. */
    {"a cut takes an unrecorded file", F "a write g new;" CUT("!a delete g") "a spread"},
    {"or tears it", F "a write f new;" CUT("!a write f ne") "a spread"},
    {"or undoes an edit", F "a write f new;" CUT("!a write f old") "a spread"},
    {"or a rename", D "a rename d e;" CUT("!a rename e d") "a spread"},
    {"or a rename, and tears the file",
     F "a rename f g; a write g new;" CUT("!a delete g; !a write f ne") "a spread"},
    {"or a delete that left nothing to record",
     F "a write g new; a delete g; a spread;" CUT("!a write g ne") "a spread"},
    {"or an exchange of directories",
     "a write p/f x; a mkdir q; a spread; a rename p t; a rename q p; a rename t q;" CUT(
         "!a rename q/f p/f") "a spread"},
    {"or the second half of a move out and in",
     F "a move-out f x; a move-in f x;" CUT("!a delete f") "a spread"},
    {"but no write from before a converge", F CUT("!a write f ol") "a spread", LOST STRAY},
    {"and no such delete", F "a delete f; a spread;" CUT("!a write f old") "a spread", BACK},
    {"and no file from a peer", F "b write f new; b > a;" CUT("!a write f ne") "a spread",
     LOST STRAY},
    {"and no other file", D "a write d/f new;" CUT("!a delete d/f; !a write d/g ot") "a spread",
     LOST STRAY, "d/g"},
    {"and no recorded twin of an unrecorded file",
     F "a write g old;" CUT("!a delete g; !a delete f") "a spread", LOST},
    {"nor does it tear that twin", F "a write g old;" CUT("!a write f ol") "a spread", LOST STRAY},
    {"nor the twin of a file that came and went",
     F "a write g old; a delete g; a spread;" CUT("!a write f ol") "a spread", LOST STRAY},
    {"nor remove it", F "a write g old; a delete g;" CUT("!a delete f") "a spread", LOST},
    {"nor the twin that came later",
     "a write g new; a delete g; a write f new; a spread;" CUT("!a delete f") "a spread", LOST},
    {"nor the twin that came earlier",
     "a write f new; a write g new; a delete g; a spread;" CUT("!a delete f") "a spread", LOST},
    {"but the unrecorded twin may go", F "a write g old;" CUT("!a delete g") "a spread"},
    {"or be torn", F "a write g old;" CUT("!a write g ol") "a spread"},
    {"what a cut spared must stay", F "a write g new;" CUT("!a read f") "b spread", LOST},
    {"and so must what a peer had", F "a write g new; a > b;" CUT("!a delete g") "a spread", LOST},

    /* Equality, and one-way edges. */
    {"a node lags", "a write f x; a > b; converge", APART LOST, "f: a has a file of 1 byte"},
    {"times differ", F "!b write f old; converge", APART, "b has mtime"},
    {"downstream has more", "a write f x; a > b; b write g y; b > c; converge", .edges = "ab bc"},
    {"downstream lacks it", "a write f x; a > b; converge", APART LOST, "c has nothing", "ab bc"},
    {"it flows upstream", "b write g y; b > a; b > c; converge", STRAY, "g: a has", "ab bc"},
    {"downstream may delete", "a write f x; a > b; converge ab; b delete f; b > c; converge",
     .edges = "ab bc"},
};

static void test_tale(void **state)
{
    const struct tale *tale = *state;
    struct story *story = story_new(tale->edges);
    story_tell(story, tale->lines);
    story_end(story);
    struct buffer failed = {.allocator = &story->arena.allocator};
    struct buffer details = failed;
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        const struct check *check = &folder_checks[i];
        struct check_result result = story_check(story, check->name);
        if (result.verdict != VERDICT_FAIL) {
            assert_int_equal(result.verdict,
                             check->needs_database ? VERDICT_SKIPPED : VERDICT_PASS);
            continue;
        }
        buffer_printf(&failed, "%s ", check->name);
        buffer_printf(&details, "%s: %s\n", check->name, result.detail);
    }
    if (strcmp(buffer_text(&failed), tale->fails ? tale->fails : "") != 0)
        fail_msg("expected [%s], but found:\n%s", tale->fails, buffer_text(&details));
    if (tale->detail)
        assert_contains(buffer_text(&details), tale->detail);
    story_free(story);
}

static struct effect *last_effect(struct story *story)
{
    return story->history.events.items[story->history.events.count - 1].operation.outcome.effects;
}

static void test_an_uncertain_removal_excuses_one_concurrent_write(void **state)
{
    for (int writes = 1; writes <= 2; writes++) {
        struct story *story = story_new(NULL);
        story_tell(story, writes == 1 ? F "b write f x" : F "b write f x; c write f y");
        story_tell(story, "a delete f");
        last_effect(story)->uncertain = true;
        story_tell(story, "a spread");
        story_end(story);
        assert_int_equal(story_check(story, "no-lost-write").verdict,
                         writes == 1 ? VERDICT_PASS : VERDICT_FAIL);
        story_free(story);
    }
}

static void test_what_cannot_be_decided_is_unknown(void **state)
{
    static const char *const lines[] = {F "a write g x", F "converge ab",
                                        F "a unmount; a wipe-db; a mount; a spread"};
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        struct story *story = story_new(NULL);
        story_tell(story, lines[i]);
        assert_int_equal(story_check(story, "converged").verdict, VERDICT_UNKNOWN);
        story_end(story);
        assert_int_equal(story_check(story, "no-lost-write").verdict, VERDICT_UNKNOWN);
        assert_int_equal(story_check(story, "no-resurrection").verdict, VERDICT_UNKNOWN);
        story_free(story);
    }
}

static void test_an_unreadable_file_is_no_pass(void **state)
{
    struct story *story = story_new(NULL);
    story_tell(story, F "converge");
    story_end(story);
    history_last_capture(&story->history, CAPTURE_FINAL)->nodes[1].folder.items->entry.unreadable =
        true;
    assert_int_equal(story_check(story, "no-interference").verdict, VERDICT_UNKNOWN);
    assert_contains(story_check(story, "converged").detail, "f: the harness cannot read it on b");
    story_free(story);
}

static void test_a_policy_that_rewrites_may_undo_moves(void **state)
{
    struct story *story = story_new(NULL);
    story_tell(story, "a write p/q/f x; a spread; a rename p/q q; a rename p q/p; b spread");
    story_end(story);
    assert_int_equal(story_check(story, "no-lost-write").verdict, VERDICT_FAIL);
    story->history.setup.rewrites_moves = true;
    assert_int_equal(story_check(story, "no-lost-write").verdict, VERDICT_PASS);
    assert_int_equal(story_check(story, "no-interference").verdict, VERDICT_PASS);
    story_tell(story, "!a delete p/q/f; a spread");
    story_end(story);
    assert_int_equal(story_check(story, "no-lost-write").verdict, VERDICT_FAIL);
    story_free(story);
}

static void test_progress(void **state)
{
    struct story *story = story_new(NULL);
    history_add(&story->history,
                &(struct history_event){EVENT_EXIT, .node = 1, .text = "signal 11"});
    struct check_result result = story_check(story, "progress");
    assert_int_equal(result.verdict, VERDICT_FAIL);
    assert_string_equal(result.detail, "b exited unasked: signal 11");
    history_truncate(&story->history, 0);
    assert_int_equal(story_check(story, "progress").verdict, VERDICT_PASS);
    history_add(&story->history, &(struct history_event){EVENT_CONVERGE, .text = "c lags"});
    assert_string_equal(story_check(story, "progress").detail, "a converge timed out: c lags");
    story_free(story);
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(tales) + 5] = {
        cmocka_unit_test(test_an_uncertain_removal_excuses_one_concurrent_write),
        cmocka_unit_test(test_what_cannot_be_decided_is_unknown),
        cmocka_unit_test(test_an_unreadable_file_is_no_pass),
        cmocka_unit_test(test_a_policy_that_rewrites_may_undo_moves),
        cmocka_unit_test(test_progress),
    };
    for (size_t i = 0; i < COUNT_OF(tales); i++)
        tests[5 + i] = (struct CMUnitTest){tales[i].name, test_tale, NULL, NULL, (void *)&tales[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
