#include "harness/tools/cluster/job.h"

#include <assert.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/clock.h"

#define SIGNAL_PATIENCE_NS (30 * SECOND)

/* The parent has threads, so only system calls are safe. */
static _Noreturn void keep_watch(const struct warden *warden, int lifeline, int lock_fd)
{
    setpgid(0, 0);
    prctl(PR_SET_NAME, "tool-warden");
    for (int fd = 0, last = MAX(lifeline, lock_fd); fd <= last; fd++) {
        if (fd != lifeline && (fd != lock_fd || fd == 0))
            close(fd);
    }
    closefrom(MAX(lifeline, lock_fd) + 1);
    char nothing;
    TEMP_FAILURE_RETRY(read(lifeline, &nothing, 1));
    for (size_t i = 0; i < warden->capacity; i++) {
        if (warden->groups[i] > 0)
            kill(-warden->groups[i], SIGKILL);
    }
    _exit(0);
}

bool warden_start(struct warden *warden, size_t capacity, int lock_fd, struct error *error)
{
    int ends[2];
    pid_t *groups = mmap(NULL, capacity * sizeof *groups, PROT_READ | PROT_WRITE,
                         MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (groups == MAP_FAILED)
        return error_errno(error, errno, "start the warden");
    *warden = (struct warden){.lifeline = -1, .groups = groups, .capacity = capacity};
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_errno(error, errno, "start the warden");
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t pid = fork();
    if (pid == 0)
        keep_watch(warden, ends[0], lock_fd);
    int code = errno;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    close(ends[0]);
    warden->lifeline = ends[1];
    warden->pid = MAX(pid, 0);
    return pid > 0 || error_errno(error, code, "start the warden");
}

void warden_stop(struct warden *warden)
{
    if (!warden->groups)
        return;
    if (warden->lifeline >= 0)
        close(warden->lifeline);
    if (warden->pid) {
        kill(warden->pid, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(warden->pid, NULL, 0));
    }
    munmap(warden->groups, warden->capacity * sizeof *warden->groups);
    *warden = (struct warden){0};
}

bool job_start(struct job *job, const struct process_config *config, struct warden *warden,
               struct error *error)
{
    if (!process_start(&job->process, config, error))
        return false;
    job->place = warden->groups;
    while (*job->place)
        job->place++;
    assert(job->place < warden->groups + warden->capacity);
    *job->place = job->process.pid;
    return true;
}

bool job_watch(struct job *job, struct event_base *loop, event_callback_fn ended, void *context,
               struct error *error)
{
    job->watch = event_loop_watch(loop, job->process.exit_fd, ended, context, error);
    return job->watch != NULL;
}

/* The letter that /proc has for a process of the group; otherwise 0. */
static char state_in_group(const char *name, pid_t group)
{
    pid_t pid = (pid_t)strtol(name, NULL, 10);
    if (pid <= 0 || getpgid(pid) != group)
        return 0;
    char path[64], line[256] = "";
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return 0;
    const char *name_end = read(fd, line, sizeof line - 1) > 0 ? strrchr(line, ')') : NULL;
    close(fd);
    if (!name_end)
        return 0;
    return name_end[2];
}

static bool group_has(pid_t group, const char *states)
{
    DIR *processes = kill(-group, 0) == 0 ? opendir("/proc") : NULL;
    if (!processes)
        return false;
    bool found = false;
    for (const struct dirent *entry; !found && (entry = readdir(processes));) {
        char state = state_in_group(entry->d_name, group);
        found = state && strchr(states, state);
    }
    closedir(processes);
    return found;
}

/* Only the first process is our child, so the others must be looked at. */
static bool await_none(pid_t group, const char *states)
{
    int64_t deadline_ns = clock_steady_ns() + SIGNAL_PATIENCE_NS;
    while (group_has(group, states)) {
        if (clock_steady_ns() > deadline_ns)
            return false;
        nanosleep(&(struct timespec){.tv_nsec = MILLISECOND}, NULL);
    }
    return true;
}

/* One in a wait that cannot be broken, as for a vfork child, stops as soon as that is over. */
bool job_pause(struct job *job, struct error *error)
{
    pid_t group = job->process.pid;
    if (kill(-group, SIGSTOP) != 0)
        return error_errno(error, errno, "pause process group %d", group);
    return await_none(group, "RS") || error_set(error, "process group %d did not pause", group);
}

void job_resume(struct job *job)
{
    kill(-job->process.pid, SIGCONT);
}

void job_kill(struct job *job)
{
    pid_t group = job->process.pid;
    if (!group)
        return;
    event_loop_forget(&job->watch);
    list_remove(&job->link);
    process_kill(&job->process);
    *job->place = 0;
    await_none(group, "RSDT");
}
