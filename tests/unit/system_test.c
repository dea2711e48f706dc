#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/tree.h"
#include "tests/support/scratch.h"
#include "tests/support/unprivileged.h"

static struct error error;

static struct stat status_of(struct scratch *scratch, const char *name)
{
    struct stat status;
    assert_int_equal(lstat(scratch_path(scratch, "%s", name), &status), 0);
    return status;
}

static void times_convert_before_1970_and_saturate(void **state)
{
    struct timespec early = clock_to_timespec(-1);
    assert_int_equal(early.tv_sec, -1);
    assert_int_equal(early.tv_nsec, 999999999);
    assert_int_equal(clock_from_timespec(early), -1);
    assert_int_equal(clock_from_timespec((struct timespec){INT64_C(1) << 40, 0}), INT64_MAX);
    assert_int_equal(clock_to_timeval(1).tv_usec, 1);
    assert_int_equal(clock_to_timeval(-SECOND).tv_sec, 0);
}

static void count_name(void *count, const char *name)
{
    ++*(int *)count;
}

static void an_atomic_write_replaces_and_leaves_nothing_else(void **state)
{
    const char *path = scratch_write(*state, "d/f", "old");
    assert_ok(file_write_atomically(path, bytes_of_text("new"), 0600, &error), &error);
    assert_string_equal(scratch_read(*state, "d/f"), "new");
    assert_int_equal(status_of(*state, "d/f").st_mode & ALLPERMS, 0600);

    assert_false(file_write_atomically(scratch_path(*state, "d"), bytes_of_text(""), 0600, &error));
    assert_contains(error.message, "Is a directory");
    int root = open(scratch_path(*state, "."), O_PATH | O_CLOEXEC), count = 0;
    assert_int_equal(descriptor_list(root, count_name, &count), 0);
    assert_int_equal(count, 1);
    descriptor_close(&root);

    assert_int_equal(mkfifo(scratch_path(*state, "pipe"), 0600), 0);
    assert_false(
        file_write_atomically(scratch_path(*state, "pipe"), bytes_of_text(""), 0600, &error));
    assert_true(S_ISFIFO(status_of(*state, "pipe").st_mode));

    const char *link = scratch_path(*state, "link");
    assert_int_equal(symlink("d/f", link), 0);
    assert_false(file_write_atomically(link, bytes_of_text(""), 0600, &error));
    assert_string_equal(scratch_read(*state, "link"), "new");
}

static void directories_are_made_unless_a_file_is_in_the_way(void **state)
{
    for (int i = 0; i < 2; i++)
        assert_ok(file_make_directories(scratch_path(*state, "a/b/c/"), &error), &error);
    assert_true(S_ISDIR(status_of(*state, "a/b/c").st_mode));
    assert_false(file_make_directories(scratch_write(*state, "a/f", ""), &error));
    assert_contains(error.message, "a/f: Not a directory");
}

static void a_copy_keeps_modes_times_and_links(void **state)
{
    static const struct {
        const char *name;
        mode_t mode;
    } entries[] = {{"sealed/secret", 0}, {"sealed", 0500}, {"closed", 0}, {"pipe", 0640}};
    scratch_write(*state, "outside/kept", "kept");
    scratch_write(*state, "from/sealed/secret", "text");
    scratch_write(*state, "from/closed/inner", "inner");
    assert_int_equal(mkfifo(scratch_path(*state, "from/pipe"), 0600), 0);
    assert_int_equal(symlink("../outside", scratch_path(*state, "from/link")), 0);
    const struct timespec times[] = {{5, 6}, {1000, 123456789}};
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        const char *path = scratch_path(*state, "from/%s", entries[i].name);
        assert_int_equal(utimensat(AT_FDCWD, path, times, 0), 0);
        assert_int_equal(chmod(path, entries[i].mode), 0);
    }

    const char *from = scratch_path(*state, "from"), *to = scratch_path(*state, "to");
    assert_ok(tree_copy(from, to, &error), &error);
    for (size_t i = 0; i < 2 * COUNT_OF(entries); i++) {
        struct stat status;
        const char *side = i % 2 ? "from" : "to";
        assert_int_equal(lstat(scratch_path(*state, "%s/%s", side, entries[i / 2].name), &status),
                         0);
        assert_int_equal(status.st_mode & ALLPERMS, entries[i / 2].mode);
        assert_int_equal(clock_from_timespec(status.st_mtim), clock_from_timespec(times[1]));
    }
    assert_true(S_ISLNK(status_of(*state, "to/link").st_mode));
    assert_int_equal(chmod(scratch_path(*state, "to/closed"), 0700), 0);
    assert_string_equal(scratch_read(*state, "to/closed/inner"), "inner");
    assert_false(tree_copy(from, to, &error));

    for (int i = 0; i < 2; i++)
        assert_ok(tree_remove(from, &error), &error);
    assert_int_not_equal(access(from, F_OK), 0);
    assert_string_equal(scratch_read(*state, "outside/kept"), "kept");
}

/* Goes down a chain of directories, and gives its length. */
static int descend(const char *path, int levels_to_make)
{
    int at = open(path, O_PATH | O_CLOEXEC), depth = 0;
    for (; at >= 0; depth++) {
        if (depth < levels_to_make)
            mkdirat(at, "level", 0700);
        int next = openat(at, "level", O_PATH | O_CLOEXEC);
        close(at);
        at = next;
    }
    return depth - 1;
}

static void depth_is_not_limited_by_paths_or_descriptors(void **state)
{
    const char *from = scratch_path(*state, "from"), *to = scratch_path(*state, "to");
    assert_ok(file_make_directories(from, &error), &error);
    assert_int_equal(descend(from, 1100), 1100);
    assert_ok(tree_copy(from, to, &error), &error);
    assert_int_equal(descend(to, 0), 1100);
    assert_ok(tree_remove(to, &error), &error);
    assert_int_not_equal(access(to, F_OK), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_convert_before_1970_and_saturate),
        scratch_test(an_atomic_write_replaces_and_leaves_nothing_else),
        scratch_test(directories_are_made_unless_a_file_is_in_the_way),
        scratch_test(a_copy_keeps_modes_times_and_links),
        scratch_test(depth_is_not_limited_by_paths_or_descriptors),
    };
    unprivileged_from_now_on();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
