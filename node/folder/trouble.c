#include "node/folder/trouble.h"

#include <errno.h>
#include <string.h>

#include "base/text.h"
#include "node/core/status.h"
#include "node/folder/state.h"

void retry_later(struct folder *folder, struct retry *retry, int64_t first_ns, int64_t longest_ns)
{
    retry->delay_ns = MIN(MAX(2 * retry->delay_ns, first_ns), longest_ns);
    retry->due_ns = folder->now_ns + retry->delay_ns;
    folder_wake(folder, retry->due_ns);
}

static char *format(struct trouble trouble, struct arena *arena)
{
    struct buffer path = {.allocator = &arena->allocator}, text = path;
    if (trouble.directory)
        entry_path(trouble.directory, &path);
    if (path.size > 0 && trouble.name[0])
        buffer_append_text(&path, "/");
    buffer_append_text(&path, trouble.name);
    text_escape(&text, path.size > 0 ? buffer_bytes(&path) : bytes_of_text("."));
    buffer_printf(&text, ": %s", trouble.what);
    if (trouble.code == EBADMSG)
        buffer_append_text(&text, ": a stored chunk is missing or damaged");
    else if (trouble.code)
        buffer_printf(&text, ": %s", strerror(trouble.code));
    return buffer_text(&text);
}

void trouble_log(struct folder *folder, enum log_level level, struct trouble trouble)
{
    struct arena arena;
    arena_init(&arena, folder->allocator);
    folder->env->log(folder->env, level, format(trouble, &arena));
    arena_clear(&arena);
}

void trouble_describe(struct trouble trouble, Control__Status *status, struct arena *arena)
{
    status_add_problem(status, format(trouble, arena), arena);
}
