#include "tests/support/files_suite.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define AT folder_place

struct file_place *folder_place(const char *path)
{
    static struct {
        struct file_place place;
        char text[512];
    } slots[4];
    static size_t calls;
    size_t slot = calls++ % COUNT_OF(slots);
    char *text = slots[slot].text;
    snprintf(text, sizeof slots[slot].text, "%s", path);
    char *slash = strrchr(text, '/');
    if (slash)
        *slash = '\0';
    slots[slot].place =
        (struct file_place){AREA_FOLDER, slash ? text : "", 0, slash ? slash + 1 : text};
    return &slots[slot].place;
}

static struct file_place *conflict_place(const char *path)
{
    struct file_place *place = AT(path);
    place->area = AREA_CONFLICTS;
    return place;
}

struct file_stat files_stat(struct files *files, const char *path)
{
    struct file_stat stat;
    assert_int_equal(files->stat(files, AT(path), &stat), 0);
    return stat;
}

void files_put(struct files *files, const struct file_place *place, const char *text)
{
    int handle;
    assert_int_equal(files->create(files, place, &handle), 0);
    assert_int_equal(files->write(files, handle, bytes_of_text(text)), 0);
    files->close(files, handle);
}

int files_watch(struct files *files, const char *directory)
{
    int watch = 0;
    assert_int_equal(files->watch(files, &(struct file_place){.directory = directory}, &watch), 0);
    assert_true(watch > 0);
    return watch;
}

struct journal_text {
    int watch;
    struct buffer all;
    char last[300];
};

static void describe_entry(void *context, const struct journal_entry *entry)
{
    static const char *const kinds[] = {"touched", "writing", "written"};
    struct journal_text *text = context;
    char line[sizeof text->last];
    assert_int_equal(entry->watch, text->watch);
    assert_in_range(entry->kind, 0, COUNT_OF(kinds) - 1);
    snprintf(line, sizeof line, "%s %s", kinds[entry->kind], entry->name);
    if (strcmp(line, text->last) != 0)
        buffer_printf(&text->all, "%s%s", text->all.size ? ", " : "", line);
    memcpy(text->last, line, sizeof line);
}

void assert_journal(struct files *files, int watch, const char *expected)
{
    struct journal_text text = {.watch = watch};
    files->read_journal(files, describe_entry, &text);
    assert_string_equal(buffer_text(&text.all), expected);
    buffer_free(&text.all);
}

static struct files *claimed(void **state)
{
    struct files *files = *state;
    struct error error;
    assert_ok(files->check_root(files, true, &error), &error);
    return files;
}

static void make_directory(struct files *files, const char *path)
{
    assert_int_equal(files->make_directory(files, AT(path)), 0);
}

static void assert_text(struct files *files, const struct file_place *place, const char *expected)
{
    char text[64];
    size_t size = sizeof text - 1;
    int handle;
    assert_int_equal(files->open(files, place, &handle), 0);
    assert_int_equal(files->read(files, handle, (uint8_t *)text, &size), 0);
    files->close(files, handle);
    text[size] = '\0';
    assert_string_equal(text, expected);
}

static void the_root_is_good_only_while_it_is_claimed(void **state)
{
    struct files *files = *state;
    struct error error;
    assert_false(files->check_root(files, false, &error));
    claimed(state);
    assert_ok(files->check_root(files, false, &error), &error);
    assert_int_equal(files->remove(files, AT(FILES_OWN_DIRECTORY), FILE_DIRECTORY), 0);
    assert_false(files->check_root(files, false, &error));
    assert_contains(error.message, FILES_OWN_DIRECTORY);
}

static void a_file_reads_back_in_pieces(void **state)
{
    struct files *files = claimed(state);
    int64_t before_ns = files->now_ns(files);
    files_put(files, AT("\xff\n name"), "abcde");
    int handle;
    assert_int_equal(files->create(files, AT("\xff\n name"), &handle), EEXIST);
    struct file_stat stat = files_stat(files, "\xff\n name"), open_stat;
    assert_int_equal(stat.type, FILE_REGULAR);
    assert_int_equal(stat.size, 5);
    assert_int_equal(stat.mode, 0600);
    assert_true(stat.ctime_ns >= before_ns);

    assert_int_equal(files->open(files, AT("\xff\n name"), &handle), 0);
    assert_int_equal(files->remove(files, AT("\xff\n name"), FILE_REGULAR), 0);
    assert_int_equal(files->stat_open(files, handle, &open_stat), 0);
    assert_true(open_stat.inode == stat.inode && open_stat.birth == stat.birth);
    const char *const pieces[] = {"abc", "de", ""};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        uint8_t piece[3];
        size_t size = sizeof piece;
        assert_int_equal(files->read(files, handle, piece, &size), 0);
        assert_int_equal(bytes_compare(bytes_of(piece, size), bytes_of_text(pieces[i])), 0);
    }
    files->close(files, handle);
    assert_int_equal(files->flush(files), 0);
}

static void an_absent_name_is_told_from_a_stale_directory(void **state)
{
    struct files *files = claimed(state);
    struct file_stat stat;
    make_directory(files, "d");
    files_put(files, AT("f"), "");
    assert_int_equal(files->stat(files, AT("d/x"), &stat), ENOENT);
    assert_int_equal(files->stat(files, AT("e/x"), &stat), ESTALE);
    assert_int_equal(files->stat(files, AT("f/x"), &stat), ESTALE);
    assert_int_equal(files->make_link(files, AT("e/x"), "t"), ESTALE);

    struct file_place place = {AREA_FOLDER, "d", files_stat(files, "d").inode, "x"};
    assert_int_equal(files->stat(files, &place, &stat), ENOENT);
    assert_int_equal(files->rename(files, AT("d"), AT("moved"), RENAME_IF_ABSENT), 0);
    make_directory(files, "d");
    assert_int_equal(files->stat(files, &place, &stat), ESTALE);
    assert_int_equal(files->make_directory(files, &place), ESTALE);
}

static void no_link_is_followed(void **state)
{
    struct files *files = claimed(state);
    struct file_stat stat;
    int handle;
    make_directory(files, "d");
    make_directory(files, "d/e");
    files_put(files, AT("d/e/f"), "text");
    assert_int_equal(files->make_link(files, AT("to_d"), "d"), 0);
    assert_int_equal(files->make_link(files, AT("to_f"), "d/e/f"), 0);
    assert_int_equal(files->make_link(files, AT("dangling"), "absent"), 0);

    assert_int_equal(files->stat(files, AT("to_d/e"), &stat), ESTALE);
    assert_int_equal(files->stat(files, AT("to_d/e/f"), &stat), ESTALE);
    assert_int_not_equal(files->open(files, AT("to_f"), &handle), 0);
    assert_int_not_equal(files->open(files, AT("d"), &handle), 0);
    assert_int_equal(files->create(files, AT("dangling"), &handle), EEXIST);
    assert_int_not_equal(files->set_mode(files, AT("to_f"), 0), 0);
    assert_int_equal(files->set_mtime(files, AT("to_f"), 7), 0);
    stat = files_stat(files, "d/e/f");
    assert_true(stat.mode == 0600 && stat.mtime_ns != 7);
    stat = files_stat(files, "to_f");
    assert_true(stat.type == FILE_LINK && stat.size == 5 && stat.mtime_ns == 7);

    struct buffer target = {0};
    assert_int_equal(files->read_link(files, AT("to_f"), &target), 0);
    assert_int_equal(files->read_link(files, AT("d"), &target), EINVAL);
    assert_string_equal(buffer_text(&target), "d/e/f");
    buffer_free(&target);
}

static void modes_and_times_are_kept_exactly(void **state)
{
    struct files *files = claimed(state);
    files_put(files, AT("f"), "");
    const int64_t times_ns[] = {1700000000123456789, -1500000001};
    const uint16_t modes[] = {0, 0757};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        assert_int_equal(files->set_mode(files, AT("f"), modes[i]), 0);
        assert_int_equal(files->set_mtime(files, AT("f"), times_ns[i]), 0);
        assert_int_equal(files_stat(files, "f").mode, modes[i]);
        assert_int_equal(files_stat(files, "f").mtime_ns, times_ns[i]);
    }
    assert_int_equal(files->set_mode(files, AT("absent"), 0), ENOENT);
}

static void a_rename_never_replaces(void **state)
{
    struct files *files = claimed(state);
    make_directory(files, "d");
    files_put(files, AT("a"), "A");
    files_put(files, AT("d/b"), "B");
    struct file_stat before = files_stat(files, "a");
    assert_int_equal(files->rename(files, AT("a"), AT("d/b"), RENAME_IF_ABSENT), EEXIST);
    assert_int_equal(files->rename(files, AT("a"), AT("d/c"), RENAME_SWAP), ENOENT);
    assert_int_equal(files->rename(files, AT("x"), AT("y"), RENAME_IF_ABSENT), ENOENT);
    assert_int_equal(files->rename(files, AT("d"), AT("d/d"), RENAME_IF_ABSENT), EINVAL);
    assert_int_equal(files->rename(files, AT("a"), AT("d/b"), RENAME_SWAP), 0);
    assert_text(files, AT("a"), "B");
    assert_text(files, AT("d/b"), "A");
    struct file_stat after = files_stat(files, "d/b");
    assert_true(after.inode == before.inode && after.birth == before.birth);
    assert_int_equal(after.mtime_ns, before.mtime_ns);
}

static void count_child(void *count, const char *name)
{
    assert_int_equal(strlen(name), 1);
    assert_int_not_equal(name[0], '.');
    ++*(int *)count;
}

static void a_removal_takes_only_what_was_meant(void **state)
{
    struct files *files = claimed(state);
    make_directory(files, "d");
    make_directory(files, "d/e");
    files_put(files, AT("d/f"), "");
    assert_int_equal(files->remove(files, AT("d"), FILE_DIRECTORY), ENOTEMPTY);
    assert_int_equal(files->remove(files, AT("d/e"), FILE_REGULAR), EISDIR);
    assert_int_equal(files->remove(files, AT("d/f"), FILE_DIRECTORY), ENOTDIR);
    int count = 0;
    assert_int_equal(files->list(files, AT("d/"), count_child, &count), 0);
    assert_int_equal(count, 2);
    assert_int_equal(files->remove(files, AT("d/e"), FILE_DIRECTORY), 0);
    assert_int_equal(files->remove(files, AT("d/e"), FILE_DIRECTORY), ENOENT);
    assert_int_equal(files->list(files, AT("d/e/"), count_child, &count), ESTALE);
}

static void a_read_only_directory_is_changed_and_keeps_its_mode(void **state)
{
    struct files *files = claimed(state);
    const char *const directories[] = {"a", "b", "a/inner", "b/other"};
    for (size_t i = 0; i < COUNT_OF(directories); i++) {
        make_directory(files, directories[i]);
        assert_int_equal(files->set_mode(files, AT(directories[i]), 0555), 0);
    }
    files_put(files, AT("a/f"), "text");
    assert_int_equal(files->make_link(files, AT("a/l"), "f"), 0);
    assert_int_equal(files->remove(files, AT("a/l"), FILE_LINK), 0);
    assert_int_equal(files->rename(files, AT("a/f"), AT("a/g"), RENAME_IF_ABSENT), 0);
    assert_int_equal(files->rename(files, AT("a/inner"), AT("b/other"), RENAME_SWAP), 0);
    assert_int_equal(files->remove(files, AT("a/g"), FILE_DIRECTORY), ENOTDIR);
    for (size_t i = 0; i < COUNT_OF(directories); i++)
        assert_int_equal(files_stat(files, directories[i]).mode, 0555);
    assert_int_equal(files->flush(files), 0);
}

static void what_cannot_be_read_is_not_absent(void **state)
{
    struct files *files = claimed(state);
    struct file_stat stat;
    int count = 0, handle;
    make_directory(files, "d");
    files_put(files, AT("d/f"), "");
    assert_int_equal(files->set_mode(files, AT("d/f"), 0), 0);
    assert_int_equal(files->open(files, AT("d/f"), &handle), EACCES);
    assert_int_equal(files->set_mode(files, AT("d"), 0), 0);
    assert_int_equal(files->stat(files, AT("d/f"), &stat), EACCES);
    assert_int_equal(files->list(files, AT("d/"), count_child, &count), EACCES);
    assert_int_equal(files->watch(files, AT("d/"), &handle), EACCES);
    assert_int_equal(files_stat(files, "d").mode, 0);
}

static void conflicts_get_their_parents_and_are_not_watched(void **state)
{
    struct files *files = claimed(state);
    int watch = files_watch(files, "");
    files_put(files, conflict_place("a/b/staged"), "lost");
    assert_int_equal(files->make_link(files, conflict_place("c/link"), "t"), 0);
    assert_int_equal(files->rename(files, conflict_place("a/b/staged"), conflict_place("d/e/f"),
                                   RENAME_IF_ABSENT),
                     0);
    assert_text(files, conflict_place("d/e/f"), "lost");
    assert_journal(files, watch, "");
    assert_int_equal(files->flush(files), 0);
}

static void a_writer_shows_until_it_closes(void **state)
{
    struct files *files = claimed(state);
    int watch = files_watch(files, ""), writer, reader;
    assert_int_equal(files->create(files, AT("f"), &writer), 0);
    assert_journal(files, watch, "writing f");
    assert_int_equal(files->write(files, writer, bytes_of_text("x")), 0);
    assert_journal(files, watch, "writing f");
    assert_true(files->is_open_for_writing(files, AT("f")));
    assert_int_equal(files->open(files, AT("f"), &reader), 0);
    files->close(files, writer);
    assert_journal(files, watch, "written f");
    assert_false(files->is_open_for_writing(files, AT("f")));
    assert_false(files->is_open_for_writing(files, AT("absent")));
    files->close(files, reader);
    assert_journal(files, watch, "");
}

static void every_other_change_is_journalled_as_a_touch(void **state)
{
    struct files *files = claimed(state);
    files_put(files, AT("mode"), "");
    files_put(files, AT("time"), "");
    int watch = files_watch(files, "");
    make_directory(files, "d");
    assert_int_equal(files->make_link(files, AT("link"), "t"), 0);
    assert_int_equal(files->set_mode(files, AT("mode"), 0644), 0);
    assert_int_equal(files->set_mtime(files, AT("time"), 1), 0);
    assert_int_equal(files->rename(files, AT("mode"), AT("new"), RENAME_IF_ABSENT), 0);
    assert_int_equal(files->remove(files, AT("time"), FILE_REGULAR), 0);
    assert_journal(files, watch,
                   "touched d, touched link, touched mode, touched time, touched mode, "
                   "touched new, touched time");
}

static void a_watch_follows_its_directory_until_it_is_dropped(void **state)
{
    struct files *files = claimed(state);
    make_directory(files, "d");
    int watch = files_watch(files, "d");
    assert_int_equal(files->rename(files, AT("d"), AT("e"), RENAME_IF_ABSENT), 0);
    assert_int_equal(files->set_mode(files, AT("e"), 0755), 0);
    files_put(files, AT("e/f"), "x");
    assert_journal(files, watch, "writing f, written f");
    assert_int_equal(files_watch(files, "e"), watch);
    files->unwatch(files, watch);
    files_put(files, AT("e/g"), "x");
    assert_journal(files, watch, "");
}

static void a_path_may_be_of_any_length(void **state)
{
    struct files *files = claimed(state);
    char name[256] = {0};
    memset(name, 'n', sizeof name - 1);
    struct buffer path = {0};
    struct file_place place = {.directory = "", .name = name};
    for (int depth = 0; depth < 20; depth++) {
        assert_int_equal(files->make_directory(files, &place), 0);
        buffer_printf(&path, "%s%s", depth ? "/" : "", name);
        place.directory = buffer_text(&path);
    }
    int watch = files_watch(files, place.directory);
    place.name = "f";
    files_put(files, &place, "deep");
    assert_text(files, &place, "deep");
    assert_journal(files, watch, "writing f, written f");
    buffer_free(&path);
}

int files_suite_run(const char *name, CMFixtureFunction setup, CMFixtureFunction teardown)
{
    struct CMUnitTest tests[] = {
        cmocka_unit_test(the_root_is_good_only_while_it_is_claimed),
        cmocka_unit_test(a_file_reads_back_in_pieces),
        cmocka_unit_test(an_absent_name_is_told_from_a_stale_directory),
        cmocka_unit_test(no_link_is_followed),
        cmocka_unit_test(modes_and_times_are_kept_exactly),
        cmocka_unit_test(a_rename_never_replaces),
        cmocka_unit_test(a_removal_takes_only_what_was_meant),
        cmocka_unit_test(a_read_only_directory_is_changed_and_keeps_its_mode),
        cmocka_unit_test(what_cannot_be_read_is_not_absent),
        cmocka_unit_test(conflicts_get_their_parents_and_are_not_watched),
        cmocka_unit_test(a_writer_shows_until_it_closes),
        cmocka_unit_test(every_other_change_is_journalled_as_a_touch),
        cmocka_unit_test(a_watch_follows_its_directory_until_it_is_dropped),
        cmocka_unit_test(a_path_may_be_of_any_length),
    };
    for (size_t i = 0; i < COUNT_OF(tests); i++) {
        tests[i].setup_func = setup;
        tests[i].teardown_func = teardown;
    }
    return cmocka_run_group_tests_name(name, tests, NULL, NULL);
}
