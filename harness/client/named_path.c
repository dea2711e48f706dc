#include "harness/client/named_path.h"

#include <limits.h>
#include <string.h>

#include "base/text.h"
#include "harness/workload/entry.h"

static bool read_ending(struct named_path *named, const char *text, struct arena *arena,
                        struct error *error)
{
    size_t size = strlen(text);
    while (size > 1 && text[size - 1] == '/')
        size--;
    const char *path = memory_copy(&arena->allocator, text, size), *name = path_name(path);
    if (!*name || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        name = NULL;
    *named = (struct named_path){path, name, .wants_directory = !name || text[size]};
    if (size >= PATH_MAX)
        return error_input(error, "a path has at most %d bytes", PATH_MAX - 1);
    /* Most likely a variable that was not set, which must not come to mean everything. */
    return *text || error_input(error, "a path is empty; the root is /");
}

bool named_path_of_cluster(struct named_path *named, const char *text, struct arena *arena,
                           struct error *error)
{
    if (!read_ending(named, text, arena, error))
        return false;
    if (path_clean(text, &named->path, arena, error))
        return true;
    return error_wrap(error, "%.200s", text_escaped(&arena->allocator, bytes_of_text(text)));
}

bool named_path_of_machine(struct named_path *named, const char *text, struct arena *arena,
                           struct error *error)
{
    *named = (struct named_path){0};
    return strcmp(text, "-") == 0 || read_ending(named, text, arena, error);
}
