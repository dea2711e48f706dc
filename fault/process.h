/* Child processes that can be stopped, killed and paused, and that never outlive their parent.
 *
 * Each has a process group of its own, so Ctrl-C reaches only the parent, and signals from here
 * reach whatever the child has started. The kernel kills it, even when paused, once the thread that
 * started it ends. */
#pragma once

#include <stddef.h>
#include <sys/types.h>

#include "base/error.h"

/* Where the child finds the first descriptor that is passed to it. */
#define PROCESS_FIRST_FD 3
#define PROCESS_FD_LIMIT 4

struct process_config {
    const char *const *arguments; /* the program's path first, and NULL last */
    const char *log_path; /* its output and errors are appended to this; NULL for our errors */
    const char *const *environment; /* NULL, or NAME=VALUE to set over our own, and NULL last */
    bool inherits_nothing;          /* that is all of its environment */
    const char *directory;          /* where it starts; NULL for ours */
    int fds[PROCESS_FD_LIMIT];
    size_t fd_count;
    bool unprivileged; /* file permissions bind it, even if the parent is root */
};

/* Zeroed, it is not running. */
struct process {
    pid_t pid;   /* 0 once it has ended and been collected */
    int exit_fd; /* readable once it has ended; valid while there is a pid */
    int status;  /* as waitpid gives it, once it has ended */
};

/* Returns once the program has been loaded. */
bool process_start(struct process *process, const struct process_config *config,
                   struct error *error);

/* These return when the kernel has confirmed the change, or when the process has ended. */
bool process_pause(struct process *process, struct error *error);
bool process_resume(struct process *process, struct error *error);
/* Asks it to end, and does not wait. */
bool process_terminate(struct process *process, struct error *error);
/* Waits up to that long for it to end. True if it has. */
bool process_has_ended(struct process *process, int64_t timeout_ns);

/* Kills what is left of its group, waits, and sets the status. Does nothing with no process. */
void process_kill(struct process *process);
/* Whether one that has ended did so with status 0, or by SIGKILL. */
bool process_succeeded(const struct process *process);
bool process_was_killed(const struct process *process);
/* Writes "exit status 1" or "signal 11 (Segmentation fault)". */
void process_describe_end(const struct process *process, char *text, size_t size);
