/* The shared cases on a real directory, and what only a real one can show. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "node/mirror/mirror.h"
#include "node/mirror/unlock.h"
#include "tests/support/child.h"
#include "tests/support/files_suite.h"
#include "tests/support/scratch.h"
#include "tests/support/unprivileged.h"

static struct error error;
static struct scratch *scratch;

static const char *in_folder(const char *name)
{
    return scratch_path(scratch, "folder/%s", name);
}

static struct files *reopen(void **state)
{
    mirror_close(*state);
    *state =
        mirror_open(scratch_path(scratch, "folder"), scratch_path(scratch, "conflicts"), &error);
    assert_ok(*state, &error);
    return *state;
}

static int set_up(void **state)
{
    scratch = scratch_new();
    reopen(state);
    return 0;
}

static int set_up_claimed(void **state)
{
    set_up(state);
    struct files *files = *state;
    assert_ok(files->check_root(files, true, &error), &error);
    return 0;
}

static int tear_down(void **state)
{
    mirror_close(*state);
    scratch_free(scratch);
    return 0;
}

static bool would_wake(struct files *files)
{
    return poll(&(struct pollfd){mirror_journal_descriptor(files), POLLIN, 0}, 1, 0) == 1;
}

static void a_folder_that_has_gone_is_noticed_and_not_made_again(void **state)
{
    struct files *files = *state;
    files->unwatch(files, files_watch(files, ""));
    assert_false(would_wake(files));
    assert_int_equal(rename(scratch_path(scratch, "folder"), scratch_path(scratch, "away")), 0);
    assert_true(would_wake(files));
    assert_journal(files, 0, "");
    assert_false(would_wake(files));

    files = reopen(state);
    assert_false(files->check_root(files, false, &error));
    assert_contains(error.message, "folder is missing");
    assert_int_not_equal(access(in_folder(""), F_OK), 0);
}

static void another_directory_is_not_taken_for_the_folder(void **state)
{
    struct files *files = *state;
    const char *away = scratch_path(scratch, "away"), *folder = scratch_path(scratch, "folder");
    assert_int_equal(rename(folder, away), 0);
    assert_ok(tree_copy(away, folder, &error), &error);
    assert_false(files->check_root(files, false, &error));
    assert_contains(error.message, "another directory has taken the place");
}

static void no_name_leads_out_of_the_folder(void **state)
{
    struct files *files = *state;
    struct file_stat stat;
    scratch_write(scratch, "outside", "");
    assert_int_equal(files->stat(files, folder_place("../outside"), &stat), ESTALE);
    const char *const names[] = {"", ".", "..", "../outside"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct file_place place = {.directory = "", .name = names[i]};
        assert_int_equal(files->remove(files, &place, FILE_REGULAR), EINVAL);
    }
}

static void pipes_and_hard_links_are_complete_at_once(void **state)
{
    struct files *files = *state;
    files_put(files, folder_place("f"), "x");
    int watch = files_watch(files, ""), handle;
    assert_int_equal(mkfifo(in_folder("pipe"), 0600), 0);
    assert_int_equal(link(in_folder("f"), in_folder("hard")), 0);
    assert_journal(files, watch, "touched pipe, touched hard");
    assert_int_equal(files_stat(files, "pipe").type, FILE_SPECIAL);
    assert_int_equal(files->open(files, folder_place("pipe"), &handle), EINVAL);
    assert_false(files->is_open_for_writing(files, folder_place("pipe")));
}

static void a_reused_inode_has_another_birth(void **state)
{
    struct files *files = *state;
    int mount;
    if (name_to_handle_at(AT_FDCWD, scratch->root, &(struct file_handle){0}, &mount, 0) &&
        errno != EOVERFLOW)
        skip(); /* without file handles, births within one tick are equal */
    struct file_stat last = {0};
    for (int i = 0; i < 20; i++) {
        scratch_write(scratch, "folder/f", "");
        struct file_stat stat = files_stat(files, "f");
        assert_true(stat.inode != last.inode || stat.birth != last.birth);
        assert_int_equal(unlink(in_folder("f")), 0);
        last = stat;
    }
}

static void note_overflow(void *overflowed, const struct journal_entry *entry)
{
    *(bool *)overflowed |= entry->kind == JOURNAL_OVERFLOW;
}

static void an_overflow_is_reported(void **state)
{
    struct files *files = *state;
    struct buffer text = {.allocator = &scratch->arena.allocator};
    assert_ok(file_read("/proc/sys/fs/inotify/max_queued_events", &text, &error), &error);
    long limit = strtol(buffer_text(&text), NULL, 10);
    if (limit > 1 << 20)
        skip();
    const char *paths[] = {scratch_write(scratch, "folder/a", ""),
                           scratch_write(scratch, "folder/b", "")};
    files_watch(files, "");
    for (long i = 0; i <= limit; i++)
        assert_int_equal(chmod(paths[i % 2], 0600), 0);
    bool overflowed = false;
    files->read_journal(files, note_overflow, &overflowed);
    assert_true(overflowed);
    assert_false(would_wake(files));
}

static int keep_opening_to_write(void *path)
{
    for (;;)
        close(open(path, O_WRONLY | O_CLOEXEC));
    return 0;
}

static void a_writer_that_breaks_the_lease_does_not_kill_us(void **state)
{
    struct files *files = *state;
    pid_t writer =
        child_start(keep_opening_to_write, (void *)scratch_write(scratch, "folder/f", ""));
    int seen[2] = {0};
    while (seen[false] < 2000 || seen[true] < 2000)
        seen[files->is_open_for_writing(files, folder_place("f"))]++;
    assert_int_equal(child_end(writer, SIGKILL), 128 + SIGKILL);
}

static int die(void *after_moving)
{
    if (*(bool *)after_moving)
        assert_int_equal(rename(in_folder("a/d"), in_folder("b/d")), 0);
    return raise(SIGKILL);
}

static int die_while_unlocked(void *after_moving)
{
    struct areas areas = {.folder_path = (char *)scratch_path(scratch, "folder")};
    assert_ok(areas_open_folder(&areas, &error), &error);
    return unlock_and_retry(&areas, folder_place("a/d"), folder_place("b/d"), die, after_moving);
}

static void a_kill_leaves_no_directory_unlocked(void **state)
{
    struct files *files = *state;
    const char *const directories[] = {"a", "b", "a/d"};
    for (size_t i = 0; i < COUNT_OF(directories); i++) {
        assert_int_equal(files->make_directory(files, folder_place(directories[i])), 0);
        assert_int_equal(files->set_mode(files, folder_place(directories[i]), 0550), 0);
    }
    for (int i = 0; i < 2; i++) {
        bool moved = i;
        const char *inner = moved ? "b/d" : "a/d";
        assert_int_equal(child_end(child_start(die_while_unlocked, &moved), 0), 128 + SIGKILL);
        assert_int_equal(files_stat(files, inner).mode, 0750);
        /* A mode that the user has chosen since is theirs. */
        assert_int_equal(chmod(in_folder("b"), moved ? 0700 : 0750), 0);
        files = reopen(state);
        assert_int_equal(files_stat(files, "a").mode, 0550);
        assert_int_equal(files_stat(files, inner).mode, 0550);
        assert_int_equal(files_stat(files, "b").mode, moved ? 0700 : 0550);
    }
    assert_int_equal(rmdir(in_folder(FILES_OWN_DIRECTORY)), 0);
}

static void conflicts_are_made_again_after_the_user_clears_them(void **state)
{
    assert_ok(tree_remove(scratch_path(scratch, "conflicts"), &error), &error);
    files_put(*state, &(struct file_place){AREA_CONFLICTS, "d", 0, "f"}, "kept");
    assert_string_equal(scratch_read(scratch, "conflicts/d/f"), "kept");
}

/* These take the place of libc's, to count the calls. */
static int file_flushes, system_flushes;

int fsync(int fd)
{
    file_flushes++;
    return (int)syscall(SYS_fsync, fd);
}

int syncfs(int fd)
{
    system_flushes++;
    return (int)syscall(SYS_syncfs, fd);
}

static void assert_flushes(struct files *files, int of_files, int of_systems)
{
    file_flushes = system_flushes = 0;
    assert_int_equal(files->flush(files), 0);
    assert_int_equal(file_flushes, of_files);
    assert_int_equal(system_flushes, of_systems);
}

static void a_flush_covers_what_changed_and_no_more(void **state)
{
    struct files *files = *state;
    int handle;
    assert_flushes(files, 0, 0);
    assert_int_equal(files->create(files, folder_place("f"), &handle), 0);
    assert_flushes(files, 2, 0);
    assert_int_equal(files->write(files, handle, bytes_of_text("later")), 0);
    files->close(files, handle);
    assert_flushes(files, 1, 0);
    assert_int_equal(files->set_mode(files, folder_place("f"), 0), 0);
    assert_flushes(files, 1, 0);
    assert_int_equal(files->set_mtime(files, folder_place("f"), 1), 0);
    assert_flushes(files, 0, 1); /* it can no longer be opened */

    for (int i = 0; i < 100; i++)
        files_put(files, folder_place(arena_printf(&scratch->arena, "%d", i)), "x");
    assert_flushes(files, 0, 1);
    assert_flushes(files, 0, 0);
}

static void the_first_flush_covers_the_last_process(void **state)
{
    files_put(*state, folder_place("f"), "not flushed");
    assert_flushes(reopen(state), 0, 1);
    assert_flushes(*state, 0, 0);
}

#define MIRROR_TEST(test) cmocka_unit_test_setup_teardown(test, set_up_claimed, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        MIRROR_TEST(a_folder_that_has_gone_is_noticed_and_not_made_again),
        MIRROR_TEST(another_directory_is_not_taken_for_the_folder),
        MIRROR_TEST(no_name_leads_out_of_the_folder),
        MIRROR_TEST(pipes_and_hard_links_are_complete_at_once),
        MIRROR_TEST(a_reused_inode_has_another_birth),
        MIRROR_TEST(an_overflow_is_reported),
        MIRROR_TEST(a_writer_that_breaks_the_lease_does_not_kill_us),
        MIRROR_TEST(a_kill_leaves_no_directory_unlocked),
        MIRROR_TEST(conflicts_are_made_again_after_the_user_clears_them),
        MIRROR_TEST(a_flush_covers_what_changed_and_no_more),
        MIRROR_TEST(the_first_flush_covers_the_last_process),
    };
    unprivileged_from_now_on();
    return files_suite_run("mirror", set_up, tear_down) + cmocka_run_group_tests(tests, NULL, NULL);
}
