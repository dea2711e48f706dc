#include "harness/trial/crew.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/text.h"
#include "fault/process.h"

enum {
    TICK_MS = 200,
    EXIT_HAS_REPORT = 99, /* unlike any status with which the C library or a sanitizer exits */
    WORDS_BYTES = 400,
    KEPT_BYTES = 4 << 20,
};

struct worker {
    pid_t pid;               /* 0 once it has been collected */
    char words[WORDS_BYTES]; /* the start of its standard error, such as a failed assertion */
    size_t words_size;
};

void *crew_memory_new(size_t size)
{
    void *memory =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        fprintf(stderr, "out of memory: could not share %zu bytes\n", size);
        _Exit(3);
    }
    return memory;
}

void crew_memory_free(void *memory, size_t size)
{
    munmap(memory, size);
}

void crew_allow(int64_t processor_ns)
{
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value = clock_to_timeval(processor_ns)}, NULL);
}

static bool start(const struct crew *crew, size_t index, struct worker *worker, int *words,
                  struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return error_errno(error, errno, "start a worker");
    pid_t parent = getpid();
    fflush(NULL);
    pid_t pid = fork();
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        /* A worker frees and takes the same memory again and again. */
        mallopt(M_TRIM_THRESHOLD, KEPT_BYTES);
        mallopt(M_MMAP_THRESHOLD, KEPT_BYTES);
        if (getppid() != parent || dup2(ends[1], STDERR_FILENO) < 0)
            _exit(EXIT_FAILURE);
        _exit(crew->work(crew->context, index) ? 0 : EXIT_HAS_REPORT);
    }
    descriptor_close(&ends[1]);
    if (pid < 0) {
        descriptor_close(&ends[0]);
        return error_errno(error, errno, "start a worker");
    }
    worker->pid = pid;
    *words = ends[0];
    return true;
}

/* False at the end of the worker's output, which is the end of the worker. */
static bool listen_to(struct worker *worker, int words)
{
    char heard[4096];
    ssize_t size = read(words, heard, sizeof heard);
    if (size <= 0)
        return size < 0 && errno == EINTR;
    size_t kept = MIN((size_t)size, sizeof worker->words - 1 - worker->words_size);
    memcpy(worker->words + worker->words_size, heard, kept);
    worker->words_size += kept;
    return true;
}

static int collect(struct worker *worker)
{
    int status = 0;
    while (waitpid(worker->pid, &status, 0) < 0 && errno == EINTR)
        continue;
    worker->pid = 0;
    return status;
}

static void describe_end(const struct worker *worker, int status, struct buffer *how)
{
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGPROF) {
        buffer_append_text(how, CREW_ENDLESS_LOOP);
        return;
    }
    char end[80];
    process_describe_end(&(struct process){.status = status}, end, sizeof end);
    buffer_append_text(how, end);
    const char *line = worker->words + strspn(worker->words, "=\n");
    if (*line) {
        buffer_append_text(how, ": ");
        text_escape(how, bytes_of(line, strcspn(line, "\n")));
    }
}

/* Whether the others go on. */
static bool see_off(const struct crew *crew, size_t index, struct worker *worker)
{
    int status = collect(worker);
    if ((WIFEXITED(status) && WEXITSTATUS(status) == 0) || !crew->ended)
        return true;
    if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_HAS_REPORT)
        return crew->ended(crew->context, index, NULL);
    struct buffer how = {0};
    describe_end(worker, status, &how);
    bool goes_on = crew->ended(crew->context, index, buffer_text(&how));
    buffer_free(&how);
    return goes_on;
}

static void supervise(const struct crew *crew, struct worker *workers, struct pollfd *words)
{
    for (size_t left = crew->count; left;) {
        int ready = poll(words, crew->count, TICK_MS);
        for (size_t i = 0; ready > 0 && i < crew->count; i++) {
            if (!words[i].revents || listen_to(&workers[i], words[i].fd))
                continue;
            descriptor_close(&words[i].fd);
            left--;
            if (!see_off(crew, i, &workers[i]))
                return;
        }
        if (left && crew->tick && !crew->tick(crew->context))
            return;
    }
}

bool crew_run(const struct crew *crew, struct error *error)
{
    struct worker *workers = memory_new(NULL, crew->count * sizeof *workers);
    struct pollfd *words = memory_new(NULL, crew->count * sizeof *words);
    bool started = true;
    for (size_t i = 0; started && i < crew->count; i++) {
        words[i].events = POLLIN;
        started = start(crew, i, &workers[i], &words[i].fd, error);
    }
    if (started)
        supervise(crew, workers, words);
    for (size_t i = 0; i < crew->count; i++) {
        if (workers[i].pid) {
            kill(workers[i].pid, SIGKILL);
            collect(&workers[i]);
            descriptor_close(&words[i].fd);
        }
    }
    memory_free(NULL, words);
    memory_free(NULL, workers);
    return started;
}
