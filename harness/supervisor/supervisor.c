#include "harness/supervisor/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "harness/check/check.h"
#include "harness/supervisor/supervision.h"

/* Whatever else the caller had open, such as a pipe that its own parent reads to the end. */
static void close_all_but(const int *kept, size_t count)
{
    int highest = STDERR_FILENO;
    for (size_t i = 0; i < count; i++)
        highest = MAX(highest, kept[i]);
    for (int fd = STDERR_FILENO + 1; fd < highest; fd++) {
        size_t i = 0;
        while (i < count && kept[i] != fd)
            i++;
        if (i == count)
            close(fd);
    }
    closefrom(highest + 1);
}

/* The caller may have had no standard descriptors, and so have got their numbers for these. */
static bool lift(int *fds, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        int lifted = fcntl(fds[i], F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
        if (lifted < 0)
            return false;
        fds[i] = lifted;
    }
    return true;
}

static bool redirect(const char *path, int flags, int to)
{
    int fd = open(path, flags, 0644);
    return fd >= 0 && dup2(fd, to) == to;
}

static bool leave_terminal(const struct cluster_directory *directory)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGTERM, SIG_DFL);
    int append = O_WRONLY | O_CREAT | O_APPEND;
    return setsid() >= 0 && chdir(directory->root) == 0 &&
           redirect("/dev/null", O_RDONLY, STDIN_FILENO) &&
           redirect(directory->log, append, STDOUT_FILENO) &&
           redirect(directory->log, append, STDERR_FILENO);
}

/* It listens itself, so that the kernel can tell a client which process it is. */
static _Noreturn void become_supervisor(struct supervisor_plan plan, int up_fd)
{
    struct error error;
    int listener = cluster_directory_listen(plan.directory, &error);
    int kept[] = {up_fd, listener, plan.lock_fd};
    if (listener < 0 || !lift(kept, COUNT_OF(kept)) || !leave_terminal(plan.directory)) {
        if (listener >= 0)
            error_errno(&error, errno, "start the supervisor, logging to %s", plan.directory->log);
        channel_send_error(&(struct channel){.fd = kept[0]}, &error);
        _exit(EXIT_FAILURE);
    }
    close_all_but(kept, COUNT_OF(kept));
    plan.lock_fd = kept[2];
    exit(supervision_run(&plan, kept[1], kept[0]) ? EXIT_SUCCESS : EXIT_FAILURE);
}

json_t *supervisor_launch(const struct supervisor_plan *plan, struct arena *arena,
                          struct error *error)
{
    int ends[2] = {-1, -1};
    fflush(NULL);
    pid_t pid = socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0 ? fork() : -1;
    if (pid == 0)
        become_supervisor(*plan, ends[1]);
    descriptor_close(&ends[1]);

    struct channel channel = {.fd = ends[0]};
    json_t *status = NULL;
    if (pid < 0)
        error_errno(error, errno, "start the supervisor");
    else
        status = channel_await(&channel, plan->directory->log, arena, error);
    channel_close(&channel);
    if (pid > 0 && !status)
        TEMP_FAILURE_RETRY(waitpid(pid, NULL, 0));
    return status;
}

json_t *supervisor_ask(const struct cluster_directory *directory, json_t *request,
                       struct arena *arena, struct error *error)
{
    bool down;
    struct channel channel = {.fd = cluster_directory_connect(directory, &down, error)};
    if (channel.fd < 0) {
        json_decref(request);
        return NULL;
    }
    channel_send(&channel, request); /* if it has gone, the wait says so */
    json_t *answer = channel_await(&channel, directory->log, arena, error);
    channel_close(&channel);
    return answer;
}

/* A connection that is open and silent proves that its peer lives, so its number is still good. */
static bool kill_if_silent(int fd, int64_t patience_ns, struct error *error)
{
    struct timespec patience = clock_to_timespec(patience_ns);
    if (ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, &patience, NULL) != 0)
        return true;
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.pid <= 0 ||
        kill(peer.pid, SIGKILL) != 0)
        return error_set(error, "the supervisor does not answer, and cannot be killed from here");
    fprintf(stderr, "warning: the supervisor did not answer in time, and was killed\n");
    return true;
}

/* The lock is free once the last process has gone. If it cannot be had because the cluster is up,
 * someone has been quick to start it again. */
static bool await_end(const struct cluster_directory *directory, struct error *error)
{
    int lock_fd = cluster_directory_lock(directory, error);
    if (lock_fd >= 0)
        close(lock_fd);
    return lock_fd >= 0 || error->kind == ERROR_INPUT;
}

json_t *supervisor_end(const struct cluster_directory *directory, int64_t patience_ns,
                       bool *was_down, struct arena *arena, struct error *error)
{
    struct channel channel = {.fd = cluster_directory_connect(directory, was_down, error)};
    bool ending = *was_down;
    json_t *answer = NULL;
    if (channel.fd >= 0) {
        channel_send(&channel, channel_request("down"));
        ending = kill_if_silent(channel.fd, patience_ns, error);
        /* With no answer it was killed, or was on its way down for another reason. */
        if (ending)
            answer = channel_await(&channel, directory->log, arena, error);
        channel_close(&channel);
    }
    if (ending && await_end(directory, error))
        return answer ? answer : supervisor_describe_down(directory, NULL);
    json_decref(answer);
    return NULL;
}

json_t *supervisor_describe_down(const struct cluster_directory *directory,
                                 const struct error *trouble)
{
    return json_pack("{si ss so ss so*}", "format", 1, "state", "down", "directory",
                     channel_text(directory->root), "verdict",
                     verdict_name(trouble ? VERDICT_FAIL : VERDICT_PASS), "detail",
                     trouble ? channel_text(trouble->message) : NULL);
}
