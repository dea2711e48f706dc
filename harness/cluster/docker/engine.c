#include "harness/cluster/docker/engine.h"

#include <errno.h>
#include <sys/mman.h>

#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "base/system/program.h"
#include "base/text.h"

#define PATIENCE_NS (180 * SECOND)

enum {
    MOST_AT_ONCE = 8,
};

void engine_add(struct engine_job *job, struct arena *arena, ...)
{
    if (job->arguments.count == 0)
        *ARRAY_ADD(&arena->allocator, &job->arguments) = "docker";
    va_list words;
    va_start(words, arena);
    for (const char *word; (word = va_arg(words, const char *));)
        *ARRAY_ADD(&arena->allocator, &job->arguments) = word;
    va_end(words);
}

static bool start(struct engine_job *job, const char *program, struct arena *arena,
                  struct error *error)
{
    job->arguments.items[0] = program;
    *ARRAY_ADD(&arena->allocator, &job->arguments) = NULL;
    job->output_fd = memfd_create("docker", MFD_CLOEXEC);
    if (job->output_fd < 0)
        return error_errno(error, errno, "make a file for docker's output");
    struct descriptor_link output = descriptor_link(job->output_fd);
    struct process_config config = {
        .arguments = job->arguments.items,
        .log_path = output.path,
    };
    if (process_start(&job->process, &config, error))
        return true;
    descriptor_close(&job->output_fd);
    return false;
}

static bool finish(struct engine_job *job, struct arena *arena, struct error *error)
{
    bool ended = process_has_ended(&job->process, PATIENCE_NS);
    process_kill(&job->process);
    struct buffer output = {.allocator = &arena->allocator}, shown = output;
    descriptor_read_rest(job->output_fd, &output);
    descriptor_close(&job->output_fd);
    while (output.size > 0 && output.data[output.size - 1] == '\n')
        output.size--;
    job->output = buffer_text(&output);
    if (process_succeeded(&job->process))
        return true;
    for (size_t i = 0; i < output.size; i++)
        output.data[i] = output.data[i] == '\n' ? ' ' : output.data[i];
    text_escape(&shown, buffer_bytes(&output));
    return error_set(error, "docker %s: %s", job->arguments.items[1],
                     ended ? buffer_text(&shown) : "no answer for three minutes");
}

bool engine_run(struct engine_job *jobs, size_t count, struct arena *arena, struct error *error)
{
    const char *program = program_find("docker", arena);
    if (!program)
        return error_set(error, "there is no `docker` on the PATH");
    struct error later;
    bool ok = true;
    for (size_t started = 0, finished = 0; finished < started || (ok && started < count);) {
        if (ok && started < MIN(count, finished + MOST_AT_ONCE)) {
            ok = (started == 0 || interrupt_check(error)) &&
                 start(&jobs[started], program, arena, error);
            started += ok;
        } else {
            ok &= finish(&jobs[finished++], arena, ok ? error : &later);
        }
    }
    return ok;
}
