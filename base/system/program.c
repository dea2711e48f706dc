#include "base/system/program.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

const char *program_search_path(void)
{
    const char *path = getenv("PATH");
    return path ? path : "/usr/local/bin:/usr/bin:/bin";
}

/* Whole, since it may start in another directory. Its name stays, as some programs go by that. */
static const char *runnable(const char *path, struct arena *arena)
{
    struct stat status;
    char here[PATH_MAX];
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || access(path, X_OK) != 0)
        return NULL;
    if (*path == '/' || !getcwd(here, sizeof here))
        return path;
    return arena_printf(arena, "%s/%s", here, path);
}

const char *program_find(const char *name, struct arena *arena)
{
    if (strchr(name, '/'))
        return runnable(name, arena);
    const char *found = NULL;
    char *rest = memory_copy_text(&arena->allocator, program_search_path());
    for (const char *directory; !found && (directory = strsep(&rest, ":"));)
        found = *directory ? runnable(arena_printf(arena, "%s/%s", directory, name), arena) : NULL;
    return found;
}

const char *program_own_directory(struct arena *arena)
{
    char own[PATH_MAX];
    if (!realpath("/proc/self/exe", own))
        return NULL;
    return memory_copy(&arena->allocator, own, (size_t)(strrchr(own, '/') - own));
}
