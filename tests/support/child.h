/* A forked copy of the test, for what needs a process of its own. It dies with the test. */
#pragma once

#include <sys/types.h>

/* The child exits with what `body` returns. An assertion that fails in it aborts it. */
pid_t child_start(int (*body)(void *context), void *context);
/* Waits until it has been stopped, by itself or by a signal. */
void child_await_stop(pid_t child);
/* Sends the signal unless that is 0, and waits. Gives the exit status, or 128 plus a signal. */
int child_end(pid_t child, int signal);
