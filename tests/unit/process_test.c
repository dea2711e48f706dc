#include "fault/process.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/file.h"
#include "tests/support/scratch.h"
#include "tests/support/wire.h"

#define PATIENCE_NS (30 * SECOND)

static struct process start_shell(struct scratch *scratch, const char *script,
                                  struct process_config config)
{
    struct process process = {0};
    struct error error;
    config.arguments = (const char *[]){"/bin/sh", "-c", script, scratch->root, NULL};
    config.log_path = scratch_path(scratch, "log");
    assert_ok(process_start(&process, &config, &error), &error);
    return process;
}

static void assert_ends(struct process *process, const char *how)
{
    char text[64];
    assert_true(process_has_ended(process, PATIENCE_NS));
    process_kill(process);
    process_describe_end(process, text, sizeof text);
    assert_contains(text, how);
    assert_int_equal(process->pid, 0);
}

/* The pipe reaches its end when the last process that holds it has gone. */
static void assert_all_holders_end(int pipe_fd)
{
    assert_true(wire_readable(pipe_fd, PATIENCE_NS / MILLISECOND));
    assert_int_equal(read(pipe_fd, &(char){0}, 1), 0);
    close(pipe_fd);
}

static void output_goes_to_the_log_and_descriptors_are_passed(void **state)
{
    struct scratch *scratch = *state;
    scratch_write(scratch, "log", "earlier\n");
    int fd = open(scratch_write(scratch, "passed", "three\n"), O_RDONLY | O_CLOEXEC);
    struct process process = start_shell(scratch, "echo one; echo two >&2; cat <&3; cat; exit 7",
                                         (struct process_config){.fds = {fd}, .fd_count = 1});
    close(fd);
    assert_ends(&process, "exit status 7");
    assert_string_equal(scratch_read(scratch, "log"), "earlier\none\ntwo\nthree\n");
}

static void a_program_that_cannot_run_is_an_error(void **state)
{
    struct process process = {0};
    struct error error;
    struct process_config config = {
        .arguments = (const char *[]){scratch_path(*state, "absent"), NULL},
        .log_path = scratch_path(*state, "log"),
    };
    assert_false(process_start(&process, &config, &error));
    assert_contains(error.message, "absent");
    assert_contains(error.message, "No such file");
    assert_int_equal(process.pid, 0);
}

static char state_letter(struct scratch *scratch, pid_t pid)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    struct error error;
    assert_ok(file_read(arena_printf(&scratch->arena, "/proc/%d/stat", pid), &text, &error),
              &error);
    return strrchr(buffer_text(&text), ')')[2];
}

static void pause_and_resume_have_happened_when_they_return(void **state)
{
    struct error error;
    struct process process = start_shell(*state, "exec sleep 600", (struct process_config){0});
    assert_int_equal(getpgid(process.pid), process.pid);
    for (int i = 0; i < 20; i++) {
        assert_ok(process_pause(&process, &error), &error);
        assert_int_equal(state_letter(*state, process.pid), 'T');
        assert_ok(process_resume(&process, &error), &error);
        assert_int_not_equal(state_letter(*state, process.pid), 'T');
    }
    assert_false(process_has_ended(&process, 0));
    assert_ok(process_terminate(&process, &error), &error);
    assert_ends(&process, "signal 15");
}

static void pausing_a_process_that_has_ended_does_not_hang(void **state)
{
    struct error error;
    struct process process = start_shell(*state, "exit 1", (struct process_config){0});
    assert_true(process_has_ended(&process, PATIENCE_NS));
    assert_ok(process_pause(&process, &error), &error);
    assert_ok(process_resume(&process, &error), &error);
    assert_ends(&process, "exit status 1");
}

static void a_kill_takes_the_whole_group(void **state)
{
    int held[2];
    assert_int_equal(pipe2(held, O_CLOEXEC), 0);
    struct process process = start_shell(*state, "sleep 600 & echo >&3; wait",
                                         (struct process_config){.fds = {held[1]}, .fd_count = 1});
    close(held[1]);
    assert_int_equal(read(held[0], &(char){0}, 1), 1);
    process_kill(&process);
    assert_int_equal(WTERMSIG(process.status), SIGKILL);
    assert_all_holders_end(held[0]);
}

static void children_die_with_their_parent_even_when_paused(void **state)
{
    int held[2];
    assert_int_equal(pipe2(held, O_CLOEXEC), 0);
    pid_t parent = fork();
    if (parent == 0) {
        struct process_config config = {.fds = {held[1]}, .fd_count = 1};
        struct error error;
        struct process paused = start_shell(*state, "exec sleep 600", config);
        config.unprivileged = true;
        start_shell(*state, "exec sleep 600", config);
        if (process_pause(&paused, &error))
            raise(SIGKILL);
        _exit(1);
    }
    close(held[1]);
    int status = 0;
    assert_int_equal(waitpid(parent, &status, 0), parent);
    assert_int_equal(WTERMSIG(status), SIGKILL);
    assert_all_holders_end(held[0]);
}

static void permissions_bind_an_unprivileged_child(void **state)
{
    assert_int_equal(chmod(scratch_write(*state, "secret", "hidden"), 0), 0);
    struct process process = start_shell(*state, "LC_ALL=C cat \"$0/secret\"",
                                         (struct process_config){.unprivileged = true});
    assert_ends(&process, "exit status 1");
    assert_contains(scratch_read(*state, "log"), "Permission denied");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(output_goes_to_the_log_and_descriptors_are_passed),
        scratch_test(a_program_that_cannot_run_is_an_error),
        scratch_test(pause_and_resume_have_happened_when_they_return),
        scratch_test(pausing_a_process_that_has_ended_does_not_hang),
        scratch_test(a_kill_takes_the_whole_group),
        scratch_test(children_die_with_their_parent_even_when_paused),
        scratch_test(permissions_bind_an_unprivileged_child),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
