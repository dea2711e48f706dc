#include "fault/process.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/system/clock.h"

#define FIRST_FREE_FD (PROCESS_FIRST_FD + PROCESS_FD_LIMIT)

/* The parent has threads, so from here to become_child only system calls are safe. */

static bool place_descriptors(const struct process_config *config)
{
    int log_fd = config->log_path
                     ? open(config->log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644)
                     : STDERR_FILENO;
    int fds[FIRST_FREE_FD] = {open("/dev/null", O_RDONLY | O_CLOEXEC), log_fd, log_fd};
    if (fds[0] < 0 || log_fd < 0)
        return false;
    memcpy(fds + PROCESS_FIRST_FD, config->fds, sizeof config->fds);
    int count = PROCESS_FIRST_FD + (int)config->fd_count;
    /* First out of the way, because one may sit where another has to go. */
    for (int i = 0; i < count; i++) {
        fds[i] = fcntl(fds[i], F_DUPFD_CLOEXEC, FIRST_FREE_FD);
        if (fds[i] < 0)
            return false;
    }
    for (int i = 0; i < count; i++)
        if (dup2(fds[i], i) < 0)
            return false;
    return true;
}

/* Root would get its capabilities back from exec, were it not for no_new_privs. */
static bool drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 && syscall(SYS_capset, &header, none) == 0;
}

static void reset_signals(void)
{
    for (int number = 1; number < NSIG; number++)
        sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

/* Writes errno to `report_fd` if it fails. A successful exec closes that unwritten. */
static _Noreturn void become_child(const struct process_config *config, char *const *environment,
                                   pid_t parent, int report_fd)
{
    int moved_fd = fcntl(report_fd, F_DUPFD_CLOEXEC, FIRST_FREE_FD);
    if (moved_fd >= 0 && setpgid(0, 0) == 0 && place_descriptors(config) &&
        (!config->directory || chdir(config->directory) == 0) &&
        (!config->unprivileged || drop_capabilities()) && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 &&
        getppid() == parent) {
        reset_signals();
        execve(config->arguments[0], (char *const *)config->arguments, environment);
    }
    int code = errno;
    _exit(write(moved_fd >= 0 ? moved_fd : report_fd, &code, sizeof code) < 0 ? 126 : 127);
}

static bool is_set_in(const char *const *variables, const char *variable)
{
    for (; variables && *variables; variables++)
        if (strncmp(*variables, variable, strcspn(variable, "=") + 1) == 0)
            return true;
    return false;
}

/* The caller frees the list, whose strings are borrowed. */
static char **merge_environment(char **ours, const char *const *given)
{
    ARRAY(char *) merged = {0};
    for (char **own = ours; own && *own; own++)
        if (!is_set_in(given, *own))
            *ARRAY_ADD(NULL, &merged) = *own;
    for (; given && *given; given++)
        *ARRAY_ADD(NULL, &merged) = (char *)*given;
    *ARRAY_ADD(NULL, &merged) = NULL;
    return merged.items;
}

static pid_t fork_child(const struct process_config *config, int report_fd)
{
    /* If the parent's own parent ignored this, exit statuses would be thrown away. */
    struct sigaction on_child;
    if (sigaction(SIGCHLD, NULL, &on_child) == 0 && on_child.sa_handler == SIG_IGN)
        signal(SIGCHLD, SIG_DFL);

    char **environment =
        merge_environment(config->inherits_nothing ? NULL : environ, config->environment);
    /* The parent's handlers must not run in the child. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t parent = getpid(), pid = fork();
    if (pid == 0)
        become_child(config, environment, parent, report_fd);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    memory_free(NULL, environment);
    return pid;
}

bool process_start(struct process *process, const struct process_config *config,
                   struct error *error)
{
    assert(!process->pid && config->fd_count <= PROCESS_FD_LIMIT);
    int report[2];
    if (pipe2(report, O_CLOEXEC) != 0)
        return error_errno(error, errno, "start %s", config->arguments[0]);
    pid_t pid = fork_child(config, report[1]);
    int code = pid < 0 ? errno : 0;
    close(report[1]);
    if (pid > 0 && TEMP_FAILURE_RETRY(read(report[0], &code, sizeof code)) < 0)
        code = errno;
    close(report[0]);

    if (pid > 0) {
        *process = (struct process){.pid = pid, .exit_fd = (int)syscall(SYS_pidfd_open, pid, 0)};
        if (!code && process->exit_fd < 0)
            code = errno;
    }
    if (!code)
        return true;
    process_kill(process);
    return error_errno(error, code, "start %s, logging to %s", config->arguments[0],
                       config->log_path ? config->log_path : "standard error");
}

static bool send_signal(const struct process *process, int number, struct error *error)
{
    assert(process->pid > 0);
    return kill(-process->pid, number) == 0 || error_errno(error, errno, "send SIG%s to process %d",
                                                           sigabbrev_np(number), process->pid);
}

/* Leaves an ended process uncollected, so that its number cannot be given to another. */
static bool await_change(const struct process *process, int change, struct error *error)
{
    siginfo_t info;
    id_t id = (id_t)process->pid;
    return TEMP_FAILURE_RETRY(waitid(P_PID, id, &info, change | WEXITED | WNOWAIT)) == 0 ||
           error_errno(error, errno, "wait for process %d", process->pid);
}

bool process_pause(struct process *process, struct error *error)
{
    return send_signal(process, SIGSTOP, error) && await_change(process, WSTOPPED, error);
}

bool process_resume(struct process *process, struct error *error)
{
    return send_signal(process, SIGCONT, error) && await_change(process, WCONTINUED, error);
}

bool process_terminate(struct process *process, struct error *error)
{
    return send_signal(process, SIGTERM, error);
}

bool process_has_ended(struct process *process, int64_t timeout_ns)
{
    struct pollfd ended = {.fd = process->exit_fd, .events = POLLIN};
    int64_t deadline_ns = clock_steady_ns() + timeout_ns;
    for (;;) {
        int64_t left_ns = deadline_ns - clock_steady_ns();
        struct timespec wait = clock_to_timespec(MAX(left_ns, 0));
        int ready = ppoll(&ended, 1, &wait, NULL);
        if (ready >= 0 || errno != EINTR)
            return ready > 0;
    }
}

void process_kill(struct process *process)
{
    if (!process->pid)
        return;
    kill(-process->pid, SIGKILL);
    kill(process->pid, SIGKILL); /* in case it has left its group */
    TEMP_FAILURE_RETRY(waitpid(process->pid, &process->status, 0));
    if (process->exit_fd >= 0)
        close(process->exit_fd);
    process->pid = 0;
}

bool process_succeeded(const struct process *process)
{
    return WIFEXITED(process->status) && WEXITSTATUS(process->status) == 0;
}

bool process_was_killed(const struct process *process)
{
    return WIFSIGNALED(process->status) && WTERMSIG(process->status) == SIGKILL;
}

void process_describe_end(const struct process *process, char *text, size_t size)
{
    if (WIFSIGNALED(process->status))
        snprintf(text, size, "signal %d (%s)", WTERMSIG(process->status),
                 strsignal(WTERMSIG(process->status)));
    else
        snprintf(text, size, "exit status %d", WEXITSTATUS(process->status));
}
