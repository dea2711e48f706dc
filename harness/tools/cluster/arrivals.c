#include "harness/tools/cluster/arrivals.h"

#include <errno.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/table.h"
#include "harness/workload/entry.h"
#include "proto/message.h"

enum {
    EVENTS = IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_ATTRIB | IN_ONLYDIR | IN_DONT_FOLLOW
};

/* The last that was seen of a file. Its hash stands for the whole key. */
struct sighting {
    struct table_link link;
    uint64_t size;
    int64_t mtime_ns;
};

struct arrivals {
    struct guest *guest;
    int fd;
    struct event *watch;
    ARRAY(char *) directories; /* by watch descriptor; NULL for one that is gone */
    struct table by_inode;     /* of every file */
    struct table by_path;      /* of those that steps wrote here */
    struct arena arena;        /* holds both */
};

/* How a look at a file came about. */
enum occasion {
    OCCASION_START,
    OCCASION_CHANGE, /* the file's ctime says when */
    OCCASION_MOVE,   /* of a directory above it, which leaves no trace on the file */
};

static struct sighting *find(const struct table *table, uint64_t key)
{
    return table_find(table, NULL, key, offsetof(struct sighting, link));
}

/* Gives whether that is news. */
static bool sight(struct arrivals *arrivals, struct table *table, uint64_t key,
                  const struct file_stat *stat)
{
    struct sighting *last = find(table, key);
    if (last && last->size == stat->size && last->mtime_ns == stat->mtime_ns)
        return false;
    if (!last) {
        last = arena_new(&arrivals->arena, 1, sizeof *last);
        table_insert(table, &last->link, key);
    }
    last->size = stat->size;
    last->mtime_ns = stat->mtime_ns;
    return true;
}

void arrivals_note_write(struct guest *guest, const char *path, const struct file_stat *stat)
{
    struct arrivals *arrivals = guest->arrivals;
    sight(arrivals, &arrivals->by_inode, hash_u64(0, stat->inode), stat);
    sight(arrivals, &arrivals->by_path, hash_text(0, path), stat);
}

/* A write is known by its size and time, and the tool may have rounded that time, or dropped it. */
static int64_t written_time_ns(const struct tool_site *site, const char *path,
                               const struct file_stat *stat)
{
    const struct tool_habits *habits = &site->tool->habits;
    int64_t latest_ns = 0;
    EACH_GUEST (writer, site) {
        const struct sighting *write =
            writer->arrivals ? find(&writer->arrivals->by_path, hash_text(0, path)) : NULL;
        if (write && write->size == stat->size && write->mtime_ns == stat->mtime_ns)
            return stat->mtime_ns;
        if (write && write->size == stat->size &&
            tool_times_match(habits, write->mtime_ns, stat->mtime_ns))
            latest_ns = MAX(latest_ns, write->mtime_ns);
    }
    return latest_ns ? latest_ns : stat->mtime_ns;
}

/* The harness may have been busy since. A ctime is at most one tick early. */
static int64_t age_ns(const struct file_stat *stat)
{
    struct timespec tick;
    clock_getres(CLOCK_REALTIME_COARSE, &tick);
    int64_t since_ns = clock_wall_ns() - stat->ctime_ns - clock_from_timespec(tick);
    return MAX(since_ns, 0);
}

static void report(const struct guest *guest, const char *path, const struct file_stat *stat,
                   enum occasion occasion)
{
    const struct cluster_observer *observer = &guest->site->live->cluster.observer;
    Control__Installed installed = CONTROL__INSTALLED__INIT;
    installed.path = message_field(bytes_of_text(path));
    installed.size = stat->size;
    installed.mtime_ns = written_time_ns(guest->site, path, stat);
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_INSTALLED;
    event.installed = &installed;
    int64_t time_ns = site_now_ns(guest->site) - (occasion == OCCASION_CHANGE ? age_ns(stat) : 0);
    if (observer->event)
        observer->event(observer->context, guest->index, MAX(time_ns, 0), &event);
}

static bool add_watch(struct arrivals *arrivals, const char *path, struct arena *arena,
                      struct error *error)
{
    const char *whole = path_join(arena, arrivals->guest->node->home.folder, path);
    int watch = inotify_add_watch(arrivals->fd, whole, EVENTS);
    if (watch < 0)
        return errno != ENOSPC ||
               error_set(error, "cannot watch %s: raise fs.inotify.max_user_watches", whole);
    while (arrivals->directories.count <= (size_t)watch)
        *ARRAY_ADD(NULL, &arrivals->directories) = NULL;
    memory_free(NULL, arrivals->directories.items[watch]);
    arrivals->directories.items[watch] = memory_copy_text(NULL, path);
    return true;
}

/* Looks at all that is at and below the path. What has gone meanwhile is no failure. */
static bool look(struct arrivals *arrivals, const char *path, enum occasion occasion,
                 struct arena *arena, struct error *error)
{
    struct guest *guest = arrivals->guest;
    struct volume *volume = guest->node->volume;
    struct volume_path at = {VOLUME_FOLDER, path};
    struct file_stat stat;
    if (tool_claim(guest->site->tool, path) != CLAIM_NONE || volume->stat(volume, at, &stat) != 0)
        return true;
    if (stat.type == FILE_REGULAR &&
        sight(arrivals, &arrivals->by_inode, hash_u64(0, stat.inode), &stat) &&
        occasion != OCCASION_START)
        report(guest, path, &stat, occasion);
    if (stat.type != FILE_DIRECTORY)
        return true;
    struct names names;
    bool ok = add_watch(arrivals, path, arena, error);
    names_read(volume, at, arena, &names);
    for (size_t i = 0; ok && i < names.count; i++)
        ok = look(arrivals, path_join(arena, path, names.items[i]), occasion, arena, error);
    return ok;
}

static bool take(struct arrivals *arrivals, const struct inotify_event *event, struct arena *arena,
                 struct error *error)
{
    if (event->mask & IN_Q_OVERFLOW)
        return look(arrivals, "", OCCASION_CHANGE, arena, error);
    char **directory = &arrivals->directories.items[event->wd];
    if (event->mask & IN_IGNORED) {
        memory_free(NULL, *directory);
        *directory = NULL;
    }
    bool is_directory = event->mask & IN_ISDIR;
    /* A file that has only been created is not yet written. */
    if (!*directory || event->len == 0 || event->mask & (is_directory ? IN_ATTRIB : IN_CREATE))
        return true;
    return look(arrivals, path_join(arena, *directory, event->name),
                is_directory && event->mask & IN_MOVED_TO ? OCCASION_MOVE : OCCASION_CHANGE, arena,
                error);
}

static void on_events(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct arrivals *arrivals = context;
    _Alignas(struct inotify_event) char block[64 * KIB];
    struct arena arena;
    struct error error;
    arena_init(&arena, NULL);
    bool ok = true;
    for (ssize_t size; ok && (size = read(fd, block, sizeof block)) > 0; arena_clear(&arena)) {
        for (const char *at = block; ok && at < block + size;) {
            const struct inotify_event *event = (const void *)at;
            ok = take(arrivals, event, &arena, &error);
            at += sizeof *event + event->len;
        }
    }
    if (!ok)
        site_break(arrivals->guest->site, &error);
}

bool arrivals_watch(struct guest *guest, struct error *error)
{
    arrivals_stop(guest);
    struct arrivals *arrivals = guest->arrivals = NEW(NULL, struct arrivals);
    arrivals->guest = guest;
    arena_init(&arrivals->arena, NULL);
    arrivals->by_inode.allocator = arrivals->by_path.allocator = &arrivals->arena.allocator;
    arrivals->fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (arrivals->fd < 0)
        return error_errno(error, errno, "watch the folder (see fs.inotify.max_user_instances)");
    arrivals->watch =
        event_loop_watch(guest->site->live->loop, arrivals->fd, on_events, arrivals, error);
    struct arena arena;
    arena_init(&arena, NULL);
    bool ok = arrivals->watch && look(arrivals, "", OCCASION_START, &arena, error);
    arena_clear(&arena);
    return ok;
}

void arrivals_stop(struct guest *guest)
{
    struct arrivals *arrivals = guest->arrivals;
    if (!arrivals)
        return;
    event_loop_forget(&arrivals->watch);
    if (arrivals->fd >= 0)
        close(arrivals->fd);
    ARRAY_EACH (directory, &arrivals->directories)
        memory_free(NULL, *directory);
    ARRAY_FREE(NULL, &arrivals->directories);
    arena_clear(&arrivals->arena);
    memory_free(NULL, arrivals);
    guest->arrivals = NULL;
}
