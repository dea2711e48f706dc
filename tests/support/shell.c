#include "tests/support/shell.h"

#include <jansson.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "base/buffer.h"
#include "base/system/clock.h"

#define RUN_PATIENCE_NS (300 * SECOND)
#define AWAIT_PATIENCE_NS (60 * SECOND)
#define AWAIT_POLL_MS 10

static struct shell_job start(struct scratch *scratch, const char *script)
{
    static const char prologue[] =
        "cd \"$0\"; exec >\"$1\"; PATH=$2:$PATH; export LC_ALL=C; eval \"$3\"";
    static unsigned serial;
    serial++;
    struct shell_job job = {
        .scratch = scratch,
        .script = script,
        .out_name = arena_printf(&scratch->arena, ".shell-%u.out", serial),
        .err_name = arena_printf(&scratch->arena, ".shell-%u.err", serial),
    };
    struct process_config config = {
        .arguments = (const char *[]){"/bin/sh", "-ec", prologue, scratch->root, job.out_name,
                                      BINARY_DIR, script, NULL},
        .log_path = scratch_path(scratch, "%s", job.err_name),
    };
    struct error error;
    scratch_write(scratch, job.out_name, "");
    assert_ok(process_start(&job.process, &config, &error), &error);
    return job;
}

static int wait_for(struct shell_job *job)
{
    process_has_ended(&job->process, RUN_PATIENCE_NS);
    process_kill(&job->process);
    int status = job->process.status;
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

struct printed shell_finish(struct shell_job *job, int status)
{
    int found = wait_for(job);
    struct printed printed = {scratch_read(job->scratch, job->out_name),
                              scratch_read(job->scratch, job->err_name)};
    if (found != status) {
        fprintf(stderr, "$ %s\n%s%s", job->script, printed.out, printed.err);
        test_abort(__FILE__, __LINE__,
                   arena_printf(&job->scratch->arena, "exit status %d, not %d", found, status));
    }
    return printed;
}

void shell_stop(struct shell_job *job)
{
    assert_int_equal(kill(job->process.pid, SIGTERM), 0);
    shell_finish(job, 0);
}

/* Declares `script`, from the arguments after `format`. */
#define FORMAT_SCRIPT()                                                                            \
    struct buffer text = {.allocator = &scratch->arena.allocator};                                 \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    buffer_vprintf(&text, format, arguments);                                                      \
    va_end(arguments);                                                                             \
    const char *script = buffer_text(&text)

struct shell_job shell_start(struct scratch *scratch, const char *format, ...)
{
    FORMAT_SCRIPT();
    return start(scratch, script);
}

struct printed shell_status(struct scratch *scratch, int status, const char *format, ...)
{
    FORMAT_SCRIPT();
    struct shell_job job = start(scratch, script);
    return shell_finish(&job, status);
}

struct printed shell(struct scratch *scratch, const char *format, ...)
{
    FORMAT_SCRIPT();
    return shell_status(scratch, 0, "%s", script);
}

void shell_await(struct scratch *scratch, const char *format, ...)
{
    FORMAT_SCRIPT();
    int64_t deadline_ns = clock_steady_ns() + AWAIT_PATIENCE_NS;
    while (clock_steady_ns() < deadline_ns) {
        struct shell_job job = start(scratch, script);
        if (wait_for(&job) == 0)
            return;
        poll(NULL, 0, AWAIT_POLL_MS);
    }
    shell(scratch, "%s", script);
}

const char *printed_json(struct scratch *scratch, const char *document, const char *path)
{
    json_t *root = json_loads(document, 0, NULL), *member = root;
    if (!root)
        test_abort(__FILE__, __LINE__, arena_printf(&scratch->arena, "not JSON: %s", document));
    char *rest = arena_printf(&scratch->arena, "%s", path);
    for (char *key; member && (key = strsep(&rest, "."));)
        member = json_is_array(member) ? json_array_get(member, strtoul(key, NULL, 10))
                                       : json_object_get(member, key);
    char *dump = json_dumps(member, JSON_COMPACT | JSON_ENCODE_ANY);
    const char *text = json_is_string(member) ? json_string_value(member) : dump;
    text = text ? arena_printf(&scratch->arena, "%s", text) : NULL;
    free(dump);
    json_decref(root);
    return text;
}

bool shell_succeeds(struct scratch *scratch, const char *command)
{
    return *shell(scratch, "%s >/dev/null 2>&1 && echo yes || true", command).out != '\0';
}

bool shell_has_tool(const char *name)
{
    struct scratch *scratch = scratch_new();
    bool has = shell_succeeds(scratch, arena_printf(&scratch->arena, "%s --version", name));
    scratch_free(scratch);
    if (!has)
        print_message("Skipped: there is no %s.\n", name);
    return has;
}
