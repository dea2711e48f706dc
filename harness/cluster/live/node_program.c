#include "harness/cluster/live/node_program.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "base/system/interrupt.h"
#include "base/system/program.h"

bool node_program_find(const char **program, struct arena *arena, struct error *error)
{
    if (!*program) {
        const char *directory = program_own_directory(arena);
        if (!directory)
            return error_errno(error, errno, "find the running program");
        *program = arena_printf(arena, "%s/replibed-node", directory);
    }
    return access(*program, X_OK) == 0 || error_errno(error, errno, "cannot run %s", *program);
}

bool node_program_start(struct process *process, const struct node_launch *launch,
                        struct error *error)
{
    char fd_text[16];
    snprintf(fd_text, sizeof fd_text, "%d", PROCESS_FIRST_FD);
    struct process_config config = {
        .arguments = (const char *[]){launch->program, "--config", launch->config, "--testbed",
                                      "--listen-fd", fd_text, NULL},
        .log_path = launch->log,
        .environment = shimmed_disk_prepare(launch->disk),
        .fds = {launch->listener, launch->lock_fd},
        .fd_count = launch->lock_fd > 0 ? 2 : 1,
        .unprivileged = launch->unprivileged,
    };
    return process_start(process, &config, error);
}

void node_program_await_end(struct process *process, int64_t *deadline_ns)
{
    int64_t wait_ns;
    do
        wait_ns = interrupt_next_wait_ns(deadline_ns);
    while (wait_ns > 0 && !process_has_ended(process, wait_ns));
}
