/* File operations, expectations and the generator, on a real directory. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness/check/expect.h"
#include "harness/folder/checks.h"
#include "harness/workload/generator.h"
#include "node/volume/posix_volume.h"
#include "tests/support/scratch.h"
#include "tests/support/story.h"

static struct scratch *scratch;
static struct volume *volume;

static int set_up(void **state)
{
    umask(022);
    scratch = scratch_new();
    scratch_write(scratch, "folder/.replibed/own", "the node's");
    volume = posix_volume_new(scratch_path(scratch, "folder"), scratch_path(scratch, "conflicts"),
                              scratch_path(scratch, "outside"));
    return 0;
}

static int tear_down(void **state)
{
    posix_volume_free(volume);
    scratch_free(scratch);
    return 0;
}

#define APPLY(...)                                                                                 \
    operation_apply(&(struct operation){.kind = __VA_ARGS__}, volume, &scratch->arena)
#define TEXT(words) .text = bytes_of_text(words)

/* The effects, as "write d, move d/f", and then any error. */
static const char *trace(struct outcome outcome)
{
    static const char *const kinds[] = {"write", "remove", "move", "mode", "read"};
    struct buffer text = {.allocator = &scratch->arena.allocator};
    for (size_t i = 0; i < outcome.effect_count; i++)
        buffer_printf(&text, "%s%s %s", i ? ", " : "", kinds[outcome.effects[i].kind],
                      outcome.effects[i].path);
    buffer_append_text(&text, outcome.error ? strerrorname_np(outcome.error) : "");
    return buffer_text(&text);
}

static bool is_text(const struct file_entry *entry, const char *text)
{
    struct digest digest = digest_of(bytes_of_text(text));
    return entry->exists && entry->size == strlen(text) && digest_equal(&entry->digest, &digest);
}

static void test_writes_record_what_they_replaced(void **state)
{
    assert_string_equal(trace(APPLY(OPERATION_WRITE, "d/e/f", TEXT("a long draft"))),
                        "write d, write d/e, write d/e/f");
    const struct effect *effect = APPLY(OPERATION_WRITE, "d/e/f", TEXT("short")).effects;
    assert_true(is_text(&effect->before, "a long draft") && is_text(&effect->after, "short"));
    assert_true(is_text(&APPLY(OPERATION_APPEND, "d/e/f", TEXT("er")).effects->after, "shorter"));
    effect = APPLY(OPERATION_WRITE, "d/e/f", TEXT("A"), .at_offset = true, .offset = 2).effects;
    assert_true(is_text(&effect->after, "shArter"));
    assert_string_equal(scratch_read(scratch, "folder/d/e/f"), "shArter");
    assert_true(is_text(&APPLY(OPERATION_READ, "d/e/f").effects->before, "shArter"));
    assert_true(is_text(&APPLY(OPERATION_WRITE, "d/e/f", TEXT("")).effects->after, ""));
}

static void test_sized_content_follows_its_seed(void **state)
{
    struct file_entry made[3];
    for (size_t i = 0; i < COUNT_OF(made); i++)
        made[i] = APPLY(OPERATION_WRITE, "f", .size = 200 * KIB + 3, .seed = i / 2).effects->after;
    assert_int_equal(made[2].size, 200 * KIB + 3);
    assert_true(entry_same_content(&made[0], &made[1]));
    assert_false(entry_same_content(&made[0], &made[2]));
}

static void test_removals_record_their_victims(void **state)
{
    APPLY(OPERATION_WRITE, "d/f", TEXT("one"));
    APPLY(OPERATION_WRITE, "d/e/g", TEXT("two"));
    APPLY(OPERATION_SYMLINK, "d/l", "e");
    struct outcome outcome = APPLY(OPERATION_RENAME, "d/f", "d/e/g");
    assert_string_equal(trace(outcome), "remove d/e/g, move d/f");
    assert_true(is_text(&outcome.effects[0].before, "two"));
    assert_true(is_text(&outcome.effects[1].after, "one") && !outcome.effects[1].uncertain);
    assert_string_equal(trace(APPLY(OPERATION_MOVE_OUT, "d/e", "x")), "remove d/e/g, remove d/e");
    assert_string_equal(trace(APPLY(OPERATION_MOVE_IN, "d/n/e", "x")),
                        "write d/n, write d/n/e, write d/n/e/g");
    assert_string_equal(trace(APPLY(OPERATION_DELETE, "d")),
                        "remove d/l, remove d/n/e/g, remove d/n/e, remove d/n, remove d");
}

static void test_failures_change_nothing(void **state)
{
    APPLY(OPERATION_WRITE, "d/f", TEXT("one"));
    APPLY(OPERATION_SYMLINK, "l", "d");
    assert_int_equal(mkfifo(scratch_path(scratch, "folder/pipe"), 0644), 0);
    assert_string_equal(trace(APPLY(OPERATION_DELETE, "absent")), "ENOENT");
    assert_string_equal(trace(APPLY(OPERATION_RENAME, "absent", "n/e/w")), "ENOENT");
    assert_string_equal(trace(APPLY(OPERATION_RENAME, "d", "d/e/d")), "EINVAL");
    assert_string_equal(trace(APPLY(OPERATION_RENAME, "d/f", "d/f")), "");
    assert_string_equal(trace(APPLY(OPERATION_RENAME, "d/f", "d")), "ENOTEMPTY");
    assert_string_equal(trace(APPLY(OPERATION_WRITE, "d", TEXT("x"))), "EISDIR");
    assert_string_equal(trace(APPLY(OPERATION_MKDIR, "d/f")), "ENOTDIR");
    assert_string_equal(trace(APPLY(OPERATION_MOVE_IN, "n/x", "absent")), "ENOENT");
    assert_string_equal(trace(APPLY(OPERATION_WRITE, "pipe", TEXT("x"))), "EINVAL");
    /* No link is followed. */
    assert_string_equal(trace(APPLY(OPERATION_WRITE, "l/f", TEXT("x"))), "ENOTDIR");
    assert_string_equal(trace(APPLY(OPERATION_WRITE, "l", TEXT("x"))), "ELOOP");
    assert_string_equal(trace(APPLY(OPERATION_CHMOD, "l", .mode = 0700)), "ELOOP");
    assert_string_equal(scratch_read(scratch, "folder/d/f"), "one");
}

static void test_import_copies_a_tree(void **state)
{
    chmod(scratch_write(scratch, "source/d/run", "script"), 0755);
    scratch_write(scratch, "source/empty", "");
    assert_int_equal(symlink("d/run", scratch_path(scratch, "source/l")), 0);
    chmod(scratch_path(scratch, "source/d"), 0555);
    assert_string_equal(trace(APPLY(OPERATION_IMPORT, "t", scratch_path(scratch, "source"))),
                        "write t, write t/d, write t/d/run, mode t/d/run, mode t/d, write t/empty, "
                        "write t/l");
    assert_string_equal(scratch_read(scratch, "folder/t/l"), "script");
    assert_int_equal(APPLY(OPERATION_IMPORT, "", scratch_path(scratch, "source")).error, 0);
    assert_string_equal(scratch_read(scratch, "folder/d/run"), "script");
    assert_string_equal(trace(APPLY(OPERATION_IMPORT, "u", scratch_path(scratch, "no"))), "ENOENT");
}

static int (*real_remove)(struct volume *, struct volume_path, enum file_type);

/* As a node installs: swaps its new file in, and removes the old one under the staging name. */
static int remove_after_a_swap(struct volume *self, struct volume_path at, enum file_type type)
{
    const char *staged = scratch_write(scratch, "folder/.replibed/staged", "newer");
    const char *target = scratch_path(scratch, "folder/%s", at.path);
    assert_int_equal(renameat2(AT_FDCWD, staged, AT_FDCWD, target, RENAME_EXCHANGE), 0);
    assert_int_equal(unlink(staged), 0);
    return real_remove(self, at, type);
}

static void test_a_victim_that_was_swapped_is_uncertain(void **state)
{
    /* Nothing else leaves a removal uncertain, except being taken off the processor. */
    for (int i = 0; i < 20; i++) {
        struct rusage before;
        struct rusage after;
        APPLY(OPERATION_WRITE, "f", TEXT("one"));
        getrusage(RUSAGE_THREAD, &before);
        bool uncertain = APPLY(OPERATION_DELETE, "f").effects->uncertain;
        getrusage(RUSAGE_THREAD, &after);
        assert_true(!uncertain ||
                    after.ru_nvcsw + after.ru_nivcsw > before.ru_nvcsw + before.ru_nivcsw);
    }
    APPLY(OPERATION_WRITE, "f", TEXT("one"));
    real_remove = volume->remove;
    volume->remove = remove_after_a_swap;
    assert_true(APPLY(OPERATION_DELETE, "f").effects->uncertain);
}

static void test_expectations(void **state)
{
    struct buffer found = {.allocator = &scratch->arena.allocator};
    APPLY(OPERATION_WRITE, "d/f", TEXT("one\n"));
    scratch_write(scratch, "conflicts/d/f~1", "two");
    assert_true(expect_text(volume, "d/f", bytes_of_text("one\n"), &found));
    assert_true(expect_absent(volume, "d/f/g", &found));
    assert_false(expect_text(volume, "d/f", bytes_of_text("one!"), &found));
    assert_false(expect_text(volume, "g", bytes_of_text(""), &found));
    assert_false(expect_absent(volume, "d", &found));
    assert_string_equal(buffer_text(&found), "\"one\\x0a\"nothinga directory");
    assert_true(expect_kept(volume, bytes_of_text("one\n")));
    assert_true(expect_kept(volume, bytes_of_text("two")));
    assert_false(expect_kept(volume, bytes_of_text("the node's")));
}

/* So one seed means the same in the simulator as on a disk; and the checks follow every kind. */
static void test_random_operations_match_on_a_virtual_disk(void **state)
{
    struct story *story = story_new(NULL);
    struct volume *virtual = &story->volumes[0].volume;
    struct generator one = generator_seeded(3, 0, &mix_default);
    struct generator two = one;
    size_t succeeded[OPERATION_KIND_COUNT] = {0};
    size_t large = 0;
    for (int i = 0; i < 1000; i++) {
        struct operation here[GENERATOR_MAX_OPERATIONS];
        struct operation there[GENERATOR_MAX_OPERATIONS];
        size_t count = generator_next(&one, volume, &scratch->arena, here);
        assert_int_equal(generator_next(&two, virtual, &scratch->arena, there), count);
        for (size_t j = 0; j < count; j++) {
            struct outcome real = operation_apply(&here[j], volume, &scratch->arena);
            struct outcome simulated = *history_operate(&story->history, 0, 0, &there[j], virtual);
            /* Where several errors apply, systems differ in which they give. */
            real.error = real.error ? EIO : 0;
            simulated.error = simulated.error ? EIO : 0;
            assert_string_equal(trace(real), trace(simulated));
            succeeded[here[j].kind] += !real.error;
            large += here[j].size > 128 * KIB;
        }
    }
    for (size_t kind = 0; kind < OPERATION_KIND_COUNT; kind++)
        assert_true(succeeded[kind] > 5 || kind == OPERATION_IMPORT);
    assert_true(large > 0);
    story_tell(story, "a spread");
    story_end(story);
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        if (!folder_checks[i].needs_database)
            assert_int_equal(story_check(story, folder_checks[i].name).verdict, VERDICT_PASS);
    }
    story_free(story);
}

#define volume_test(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        volume_test(test_writes_record_what_they_replaced),
        volume_test(test_sized_content_follows_its_seed),
        volume_test(test_removals_record_their_victims),
        volume_test(test_failures_change_nothing),
        volume_test(test_import_copies_a_tree),
        volume_test(test_a_victim_that_was_swapped_is_uncertain),
        volume_test(test_expectations),
        volume_test(test_random_operations_match_on_a_virtual_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
