/* Shell commands as a user types them: in a scratch directory, with the built programs on PATH, and
 * under `set -e`. A surprise fails the test, and shows all that the command printed. */
#pragma once

#include "fault/process.h"
#include "tests/support/scratch.h"

/* Fetches a page that the test serves, and fails on an error. Its address follows. */
#define FETCH "curl --silent --show-error --fail --noproxy '*' --max-time 30 "

/* The exit status of a test program that lacks a tool. */
enum {
    EXIT_SKIPPED = 77
};

/* The strings live in the scratch's arena. */
struct printed {
    const char *out, *err;
};

/* Both run the script to its end. The first wants an exit status of 0. */
struct printed shell(struct scratch *scratch, const char *format, ...) PRINTF_LIKE(2);
struct printed shell_status(struct scratch *scratch, int status, const char *format, ...)
    PRINTF_LIKE(3);
/* Runs the script again and again until it succeeds, for a minute at most. */
void shell_await(struct scratch *scratch, const char *format, ...) PRINTF_LIKE(2);

bool shell_succeeds(struct scratch *scratch, const char *command);
/* If not, it says that the tests are skipped. */
bool shell_has_tool(const char *name);

/* A script in the background, in a process group of its own. It dies with the test. */
struct shell_job {
    struct scratch *scratch;
    struct process process;
    const char *script, *out_name, *err_name;
};

struct shell_job shell_start(struct scratch *scratch, const char *format, ...) PRINTF_LIKE(2);
/* An end by a signal counts as 128 plus its number. */
struct printed shell_finish(struct shell_job *job, int status);
/* Sends SIGTERM, and wants an exit status of 0. */
void shell_stop(struct shell_job *job);

/* A member of a JSON document, by a path such as "nodes.a.pid", as text: a string as it is, and
 * anything else as compact JSON. NULL if there is none. */
const char *printed_json(struct scratch *scratch, const char *document, const char *path);
