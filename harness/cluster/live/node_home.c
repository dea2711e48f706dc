#include "harness/cluster/live/node_home.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "base/text.h"

/* The parts of a node's data, and their names in a snapshot. */
struct data_parts {
    struct {
        const char *path, *name;
    } items[3];
    size_t count;
};

static bool exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

static bool move(const char *from, const char *to, struct error *error)
{
    return rename(from, to) == 0 || error_errno(error, errno, "rename %s to %s", from, to);
}

bool node_home_make(struct node_home *home, const char *cluster_directory, const char *name,
                    bool has_folder, struct arena *arena, struct error *error)
{
    const char *root = arena_printf(arena, "%s/%s", cluster_directory, name);
    *home = (struct node_home){
        .has_folder = has_folder,
        .root = root,
        .config = arena_printf(arena, "%s/node.yaml", root),
        .log = arena_printf(arena, "%s/node.log", root),
        .folder = arena_printf(arena, "%s/folder", root),
        .conflicts = arena_printf(arena, "%s/conflicts", root),
        .database = arena_printf(arena, "%s/db", root),
        .outside = arena_printf(arena, "%s/outside", root),
        .snapshot = arena_printf(arena, "%s/snapshot", root),
        .unmounted = arena_printf(arena, "%s/unmounted", root),
    };
    return (!has_folder || (file_make_directories(home->folder, error) &&
                            file_make_directories(home->conflicts, error))) &&
           file_make_directories(home->database, error);
}

bool node_home_has_snapshot(const struct node_home *home)
{
    return exists(home->snapshot);
}

bool node_home_is_unmounted(const struct node_home *home)
{
    return exists(home->unmounted);
}

static struct data_parts data_parts(const struct node_home *home)
{
    const char *folder = node_home_is_unmounted(home) ? home->unmounted : home->folder;
    return (struct data_parts){
        {{home->database, "db"}, {folder, "folder"}, {home->conflicts, "conflicts"}},
        home->has_folder ? 3 : 1};
}

static bool empty(const char *path, struct error *error)
{
    return tree_remove(path, error) && file_make_directories(path, error);
}

static bool wipe(const struct node_home *home, struct error *error)
{
    if (!home->has_folder)
        return empty(home->database, error);
    return empty(home->database, error) && empty(home->folder, error) &&
           empty(home->conflicts, error) &&
           (!node_home_is_unmounted(home) || empty(home->unmounted, error));
}

/* The last snapshot stays until the new one is whole. */
static bool take_snapshot(const struct node_home *home, struct arena *arena, struct error *error)
{
    const char *unfinished = arena_printf(arena, "%s.new", home->snapshot);
    struct data_parts parts = data_parts(home);
    if (!empty(unfinished, error))
        return false;
    for (size_t i = 0; i < parts.count; i++) {
        const char *copy = arena_printf(arena, "%s/%s", unfinished, parts.items[i].name);
        if (!tree_copy(parts.items[i].path, copy, error))
            return false;
    }
    return tree_remove(home->snapshot, error) && move(unfinished, home->snapshot, error);
}

static bool restore(const struct node_home *home, struct arena *arena, struct error *error)
{
    if (!node_home_has_snapshot(home))
        return error_input(error, "it has no snapshot to restore");
    struct data_parts parts = data_parts(home);
    for (size_t i = 0; i < parts.count; i++) {
        const char *copy = arena_printf(arena, "%s/%s", home->snapshot, parts.items[i].name);
        if (!tree_remove(parts.items[i].path, error) ||
            !tree_copy(copy, parts.items[i].path, error))
            return false;
    }
    return true;
}

/* At once where the file system can, so that the folder's path never leads nowhere. */
static bool swap_folder(const struct node_home *home, struct arena *arena, struct error *error)
{
    if (renameat2(AT_FDCWD, home->folder, AT_FDCWD, home->unmounted, RENAME_EXCHANGE) == 0)
        return true;
    const char *aside = arena_printf(arena, "%s.new", home->unmounted);
    return move(home->folder, aside, error) && move(home->unmounted, home->folder, error) &&
           move(aside, home->unmounted, error);
}

static bool act(const struct node_home *home, enum node_action action, struct arena *arena,
                struct error *error)
{
    switch (action) {
    case ACTION_WIPE:
        return wipe(home, error);
    case ACTION_WIPE_DATABASE:
        return empty(home->database, error);
    case ACTION_SNAPSHOT:
        return take_snapshot(home, arena, error);
    case ACTION_RESTORE:
        return restore(home, arena, error);
    case ACTION_UNMOUNT:
        return node_home_is_unmounted(home) ||
               (file_make_directories(home->unmounted, error) && swap_folder(home, arena, error));
    case ACTION_MOUNT:
        return !node_home_is_unmounted(home) ||
               (swap_folder(home, arena, error) && tree_remove(home->unmounted, error));
    default:
        return error_set(error, "action %d does not concern a node's files", action);
    }
}

bool node_home_act(const struct node_home *home, enum node_action action, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    bool done = act(home, action, &arena, error);
    arena_clear(&arena);
    return done;
}

void node_home_last_words(const struct node_home *home, struct buffer *to)
{
    char tail[400];
    int fd = open(home->log, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    off_t start = lseek(fd, 0, SEEK_END) - (off_t)sizeof tail;
    ssize_t size = pread(fd, tail, sizeof tail, MAX(start, 0));
    close(fd);
    while (size > 0 && tail[size - 1] == '\n')
        size--;
    if (size <= 0)
        return;
    const char *line = memrchr(tail, '\n', (size_t)size);
    line = line ? line + 1 : tail;
    text_escape(to, bytes_of(line, (size_t)(tail + size - line)));
}
