#include "node/mirror/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdalign.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"

#define NAME_EVENTS (IN_CREATE | IN_MODIFY | IN_CLOSE_WRITE | IN_ATTRIB | IN_MOVE | IN_DELETE)

struct watch {
    int number;
    struct table_link by_number;
    struct list link;
    /* Where its directory was when the core last asked for it. */
    uint64_t inode;
    char path[];
};

static struct watch *find_watch(const struct journal *journal, int number)
{
    TABLE_EACH (watch, &journal->watches, hash_u64(0, (uint64_t)number), struct watch, by_number)
        if (watch->number == number)
            return watch;
    return NULL;
}

static void forget_watch(struct journal *journal, int number)
{
    struct watch *watch = find_watch(journal, number);
    if (!watch)
        return;
    table_remove(&journal->watches, &watch->by_number);
    list_remove(&watch->link);
    memory_free(NULL, watch);
}

bool journal_open(struct journal *journal, struct error *error)
{
    *journal = (struct journal){.descriptor = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
    list_init(&journal->all_watches);
    if (journal->descriptor >= 0)
        return true;
    return error_errno(error, errno, "start inotify%s",
                       errno == EMFILE ? " (see the limit fs.inotify.max_user_instances)" : "");
}

void journal_close(struct journal *journal)
{
    LIST_EACH (watch, &journal->all_watches, struct watch, link)
        memory_free(NULL, watch);
    table_free(&journal->watches);
    descriptor_close(&journal->descriptor);
}

static int add_watch(const struct journal *journal, int directory, uint32_t events)
{
    return inotify_add_watch(journal->descriptor, descriptor_link(directory).path,
                             events | IN_MASK_ADD | IN_ONLYDIR | IN_EXCL_UNLINK);
}

void journal_watch_root(struct journal *journal, const struct areas *areas)
{
    if (journal->root_watch || areas->folder.descriptor < 0)
        return;
    int watch = add_watch(journal, areas->folder.descriptor, IN_MOVE_SELF | IN_DELETE_SELF);
    journal->root_watch = MAX(watch, 0);
}

int journal_watch(struct journal *journal, const struct areas *areas,
                  const struct file_place *place, int *watch)
{
    struct directory_handle directory;
    int code = areas_open_directory(areas, place, false, &directory);
    int number = code ? 0 : add_watch(journal, directory.descriptor, NAME_EVENTS);
    directory_handle_close(&directory);
    if (number <= 0)
        return code ? code : errno;

    forget_watch(journal, number);
    size_t path_size = strlen(place->directory) + 1;
    struct watch *added = memory_new(NULL, sizeof *added + path_size);
    added->number = *watch = number;
    added->inode = directory.inode;
    memcpy(added->path, place->directory, path_size);
    table_insert(&journal->watches, &added->by_number, hash_u64(0, (uint64_t)number));
    list_append(&journal->all_watches, &added->link);
    return 0;
}

void journal_unwatch(struct journal *journal, int watch)
{
    forget_watch(journal, watch);
    if (watch != journal->root_watch)
        inotify_rm_watch(journal->descriptor, watch);
}

/* A new link or special file is complete at once: no close will follow. If its directory has moved
 * there is no telling, and the core only looks a little later. */
static bool is_born_complete(const struct areas *areas, const struct watch *watch, const char *name)
{
    struct file_place place = {AREA_FOLDER, watch->path, watch->inode, name};
    struct directory_handle directory;
    struct stat status;
    bool complete = !areas_open_directory(areas, &place, false, &directory) &&
                    !fstatat(directory.descriptor, name, &status, AT_SYMLINK_NOFOLLOW) &&
                    (!S_ISREG(status.st_mode) || status.st_nlink > 1);
    directory_handle_close(&directory);
    return complete;
}

static bool is_write_to_same(const struct inotify_event *event, const struct inotify_event *next)
{
    return next && next->mask & (IN_MODIFY | IN_CLOSE_WRITE) && next->wd == event->wd &&
           next->len && strcmp(next->name, event->name) == 0;
}

/* False for an event that the core has no use for. */
static bool translate(struct journal *journal, const struct areas *areas,
                      const struct inotify_event *event, const struct inotify_event *next,
                      struct journal_entry *entry)
{
    *entry = (struct journal_entry){.kind = JOURNAL_OVERFLOW};
    if (event->mask & IN_Q_OVERFLOW)
        return true;
    if (event->mask & IN_IGNORED)
        forget_watch(journal, event->wd);
    const struct watch *watch = find_watch(journal, event->wd);
    if (!watch || !event->len)
        return false;

    *entry = (struct journal_entry){JOURNAL_TOUCHED, event->wd, event->name};
    if (event->mask & IN_ISDIR)
        return true;
    if (event->mask & IN_CLOSE_WRITE)
        entry->kind = JOURNAL_WRITTEN;
    else if (event->mask & IN_MODIFY ||
             (event->mask & IN_CREATE &&
              (is_write_to_same(event, next) || !is_born_complete(areas, watch, event->name))))
        entry->kind = JOURNAL_WRITING;
    return true;
}

void journal_read(struct journal *journal, const struct areas *areas,
                  void (*each)(void *context, const struct journal_entry *entry), void *context)
{
    /* Only what is waiting now, or a busy writer could keep us here. */
    int waiting = 0;
    ioctl(journal->descriptor, FIONREAD, &waiting);
    while (waiting > 0) {
        alignas(struct inotify_event) char events[32 * KIB];
        ssize_t size = read(journal->descriptor, events, sizeof events);
        if (size <= 0)
            return;
        waiting -= (int)size;
        for (const struct inotify_event *event = (void *)events, *next; event; event = next) {
            const char *after = event->name + event->len;
            next = after < events + size ? (const void *)after : NULL;
            struct journal_entry entry;
            if (translate(journal, areas, event, next, &entry))
                each(context, &entry);
        }
    }
}
