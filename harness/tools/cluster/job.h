/* A tool's process with all that it starts, which is its process group.
 *
 * The kernel kills only the first of them when the harness dies. So a warden, a small process in a
 * group of its own, waits for that moment and kills the rest. */
#pragma once

#include "base/list.h"
#include "fault/event_loop.h"
#include "fault/process.h"

struct warden {
    pid_t pid; /* 0 if there is none */
    int lifeline;
    pid_t *groups; /* shared with it; 0 for a free place */
    size_t capacity;
};

/* It keeps `lock_fd` open, if that is positive, until the groups have been killed. */
bool warden_start(struct warden *warden, size_t capacity, int lock_fd, struct error *error);
void warden_stop(struct warden *warden);

/* Zeroed, it is not running. */
struct job {
    struct process process;
    pid_t *place; /* among the warden's groups */
    struct event *watch;
    struct list link; /* its owner may put it on a list, which it leaves when it is killed */
};

static inline bool job_runs(const struct job *job)
{
    return job->process.pid != 0;
}

bool job_start(struct job *job, const struct process_config *config, struct warden *warden,
               struct error *error);
/* `ended` is called once its first process has, and must call job_kill. */
bool job_watch(struct job *job, struct event_base *loop, event_callback_fn ended, void *context,
               struct error *error);

/* When these return, all of the group has been hit. Only the last takes a job that does not run. */
bool job_pause(struct job *job, struct error *error);
void job_resume(struct job *job);
void job_kill(struct job *job);
