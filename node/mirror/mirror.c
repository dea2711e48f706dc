#include "node/mirror/mirror.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "node/mirror/dirty.h"
#include "node/mirror/journal.h"
#include "node/mirror/unlock.h"

/* Writing back a large file as it arrives leaves little for the flush to wait for. */
#define WRITE_BEHIND_BYTES (4 * MIB)

struct mirror {
    struct files files;
    struct areas areas;
    struct journal journal;
    struct dirty_set dirty;
    int dirty_handle; /* one that is known to be in `dirty`, or -1 */
    size_t unstarted_bytes;
};

/* An action on one name, or a rename. */
struct action {
    struct mirror *mirror;
    const struct file_place *place, *to;
    struct directory_handle parent, to_parent;
    int handle; /* what it opened */
    int flags;
    union {
        struct file_stat *stat;
        struct buffer *link_target;
        const char *new_target;
        mode_t mode;
        int64_t mtime_ns;
    };
};

enum effect {
    NO_NAME_CHANGES,
    NAME_CHANGES,
    NAME_CHANGES_WITH_PARENTS, /* it makes the missing parents in AREA_CONFLICTS */
};

static struct mirror *mirror_of(struct files *files)
{
    return CONTAINER_OF(files, struct mirror, files);
}

static int outcome(long returned)
{
    return returned < 0 ? errno : 0;
}

static int perform(struct files *files, struct action *action, int (*call)(void *action),
                   enum effect effect)
{
    struct mirror *self = action->mirror = mirror_of(files);
    bool make = effect == NAME_CHANGES_WITH_PARENTS;
    action->to_parent.descriptor = -1;
    int code = areas_open_parent(&self->areas, action->place, make && !action->to, &action->parent);
    if (!code && action->to)
        code = areas_open_parent(&self->areas, action->to, make, &action->to_parent);
    if (!code) {
        code = call(action);
        if (code == EACCES && effect != NO_NAME_CHANGES)
            code = unlock_and_retry(&self->areas, action->place, action->to, call, action);
    }
    if (!code && effect != NO_NAME_CHANGES)
        dirty_add_directory(&self->dirty, &action->parent);
    if (!code && action->to)
        dirty_add_directory(&self->dirty, &action->to_parent);
    directory_handle_close(&action->parent);
    directory_handle_close(&action->to_parent);
    return code;
}

static bool check_root(struct files *files, bool claim, struct error *error)
{
    struct mirror *self = mirror_of(files);
    if (!areas_check_root(&self->areas, claim, error))
        return false;
    journal_watch_root(&self->journal, &self->areas);
    return true;
}

static int64_t now_ns(struct files *files)
{
    (void)files;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    return clock_from_timespec(now);
}

static int call_stat(void *argument)
{
    const struct action *action = argument;
    return areas_stat(&action->mirror->areas, action->parent.descriptor, action->place->name,
                      action->stat);
}

static int stat_place(struct files *files, const struct file_place *place, struct file_stat *stat)
{
    return perform(files, &(struct action){.place = place, .stat = stat}, call_stat,
                   NO_NAME_CHANGES);
}

static int list(struct files *files, const struct file_place *place,
                void (*each)(void *context, const char *name), void *context)
{
    struct directory_handle directory;
    int code = areas_open_directory(&mirror_of(files)->areas, place, false, &directory);
    if (!code)
        code = descriptor_list(directory.descriptor, each, context);
    directory_handle_close(&directory);
    return code == ENOENT ? ESTALE : code;
}

/* Gives an O_PATH descriptor, which neither follows a link nor disturbs a pipe or a device. */
static int pin(const struct action *action, int *pinned, struct stat *status)
{
    *pinned =
        openat(action->parent.descriptor, action->place->name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    return *pinned < 0 ? errno : outcome(fstat(*pinned, status));
}

static int require_regular(const struct stat *status)
{
    return S_ISREG(status->st_mode) ? 0 : S_ISLNK(status->st_mode) ? ELOOP : EINVAL;
}

static int call_open(void *argument)
{
    struct action *action = argument;
    int parent = action->parent.descriptor;
    const char *name = action->place->name;
    struct stat status;
    /* Looks first, because even opening a pipe or a device has effects. */
    int code =
        fstatat(parent, name, &status, AT_SYMLINK_NOFOLLOW) ? errno : require_regular(&status);
    if (code)
        return code;
    action->handle =
        openat(parent, name, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
    code = action->handle < 0 || fstat(action->handle, &status) ? errno : require_regular(&status);
    if (code)
        descriptor_close(&action->handle);
    return code;
}

static int open_place(struct files *files, const struct file_place *place, int *handle)
{
    struct action action = {.place = place};
    int code = perform(files, &action, call_open, NO_NAME_CHANGES);
    if (!code)
        *handle = action.handle;
    return code;
}

/* The kernel refuses a read lease on a file that is open for writing. */
static bool is_open_for_writing(struct files *files, const struct file_place *place)
{
    int handle;
    if (open_place(files, place, &handle))
        return false;
    /* A writer that came while we held the lease would send SIGIO, which kills. SIGURG does not. */
    bool refused =
        !fcntl(handle, F_SETSIG, SIGURG) && fcntl(handle, F_SETLEASE, F_RDLCK) && errno == EAGAIN;
    close(handle);
    return refused;
}

static int watch_place(struct files *files, const struct file_place *place, int *watch)
{
    struct mirror *self = mirror_of(files);
    return journal_watch(&self->journal, &self->areas, place, watch);
}

static void unwatch(struct files *files, int watch)
{
    journal_unwatch(&mirror_of(files)->journal, watch);
}

static void read_journal(struct files *files,
                         void (*each)(void *context, const struct journal_entry *entry),
                         void *context)
{
    struct mirror *self = mirror_of(files);
    journal_read(&self->journal, &self->areas, each, context);
}

static int read_on(struct files *files, int handle, uint8_t *to, size_t *size)
{
    (void)files;
    return descriptor_read(handle, to, size);
}

static int stat_open(struct files *files, int handle, struct file_stat *stat)
{
    return areas_stat(&mirror_of(files)->areas, handle, "", stat);
}

static int call_read_link(void *argument)
{
    const struct action *action = argument;
    char target[PATH_MAX];
    ssize_t size =
        readlinkat(action->parent.descriptor, action->place->name, target, sizeof target);
    if (size < 0)
        return errno;
    buffer_append(action->link_target, target, (size_t)size);
    return 0;
}

static int read_link(struct files *files, const struct file_place *place, struct buffer *target)
{
    return perform(files, &(struct action){.place = place, .link_target = target}, call_read_link,
                   NO_NAME_CHANGES);
}

static void mark_handle(struct mirror *self, int handle)
{
    if (self->dirty_handle != handle)
        dirty_add_file(&self->dirty, handle, NULL);
    self->dirty_handle = handle;
}

static int call_create(void *argument)
{
    struct action *action = argument;
    action->handle = openat(action->parent.descriptor, action->place->name,
                            O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return outcome(action->handle);
}

static int create(struct files *files, const struct file_place *place, int *handle)
{
    struct action action = {.place = place};
    int code = perform(files, &action, call_create, NAME_CHANGES_WITH_PARENTS);
    if (!code)
        mark_handle(mirror_of(files), *handle = action.handle);
    return code;
}

static int write_on(struct files *files, int handle, struct bytes data)
{
    struct mirror *self = mirror_of(files);
    mark_handle(self, handle);
    int code = descriptor_write(handle, data);
    self->unstarted_bytes += data.size;
    if (self->unstarted_bytes >= WRITE_BEHIND_BYTES) {
        sync_file_range(handle, 0, 0, SYNC_FILE_RANGE_WRITE);
        self->unstarted_bytes = 0;
    }
    return code;
}

static void close_handle(struct files *files, int handle)
{
    mirror_of(files)->dirty_handle = -1;
    close(handle);
}

static int call_make_directory(void *argument)
{
    const struct action *action = argument;
    int code = outcome(mkdirat(action->parent.descriptor, action->place->name, 0700)), pinned = -1;
    struct stat status = {0};
    if (!code && !pin(action, &pinned, &status) && S_ISDIR(status.st_mode))
        dirty_add_file(&action->mirror->dirty, pinned, &action->parent);
    descriptor_close(&pinned);
    return code;
}

static int make_directory(struct files *files, const struct file_place *place)
{
    return perform(files, &(struct action){.place = place}, call_make_directory, NAME_CHANGES);
}

static int call_make_link(void *argument)
{
    const struct action *action = argument;
    return outcome(symlinkat(action->new_target, action->parent.descriptor, action->place->name));
}

static int make_link(struct files *files, const struct file_place *place, const char *target)
{
    return perform(files, &(struct action){.place = place, .new_target = target}, call_make_link,
                   NAME_CHANGES_WITH_PARENTS);
}

/* Pins a file whose attributes are about to change. It is marked now, while it may still be
 * readable. What cannot be opened is flushed by way of its directory. */
static int pin_to_change(const struct action *action, int *pinned, struct stat *status)
{
    int code = pin(action, pinned, status);
    if (!code && (S_ISREG(status->st_mode) || S_ISDIR(status->st_mode)))
        dirty_add_file(&action->mirror->dirty, *pinned, &action->parent);
    else if (!code)
        dirty_add_directory(&action->mirror->dirty, &action->parent);
    return code;
}

/* The same, for a change that goes by name. */
static int mark_name(const struct action *action)
{
    if (dirty_has_file_system(&action->mirror->dirty, &action->parent))
        return 0;
    struct stat status = {0};
    int pinned, code = pin_to_change(action, &pinned, &status);
    descriptor_close(&pinned);
    return code;
}

static int call_set_mode(void *argument)
{
    const struct action *action = argument;
    struct stat status = {0};
    int pinned, code = pin_to_change(action, &pinned, &status);
    /* These two bits are not replicated, and a shared directory depends on them. */
    mode_t kept = S_ISDIR(status.st_mode) ? status.st_mode & (S_ISGID | S_ISVTX) : 0;
    if (!code)
        code = S_ISLNK(status.st_mode)
                   ? EOPNOTSUPP
                   : outcome(chmod(descriptor_link(pinned).path, action->mode | kept));
    descriptor_close(&pinned);
    return code;
}

static int set_mode(struct files *files, const struct file_place *place, uint16_t mode)
{
    return perform(files, &(struct action){.place = place, .mode = mode & ACCESSPERMS},
                   call_set_mode, NO_NAME_CHANGES);
}

static int call_set_mtime(void *argument)
{
    const struct action *action = argument;
    int code = mark_name(action);
    /* With the access time left out, inotify would report a write. */
    const struct timespec times[] = {{.tv_nsec = UTIME_NOW}, clock_to_timespec(action->mtime_ns)};
    return code ? code
                : outcome(utimensat(action->parent.descriptor, action->place->name, times,
                                    AT_SYMLINK_NOFOLLOW));
}

static int set_mtime(struct files *files, const struct file_place *place, int64_t mtime_ns)
{
    return perform(files, &(struct action){.place = place, .mtime_ns = mtime_ns}, call_set_mtime,
                   NO_NAME_CHANGES);
}

static int call_rename(void *argument)
{
    const struct action *action = argument;
    assert(action->to);
    return outcome(renameat2(action->parent.descriptor, action->place->name,
                             action->to_parent.descriptor, action->to->name,
                             (unsigned)action->flags));
}

static int rename_place(struct files *files, const struct file_place *from,
                        const struct file_place *to, enum rename_mode mode)
{
    int flags = mode == RENAME_SWAP ? RENAME_EXCHANGE : RENAME_NOREPLACE;
    return perform(files, &(struct action){.place = from, .to = to, .flags = flags}, call_rename,
                   NAME_CHANGES_WITH_PARENTS);
}

static int call_remove(void *argument)
{
    const struct action *action = argument;
    return outcome(unlinkat(action->parent.descriptor, action->place->name, action->flags));
}

static int remove_place(struct files *files, const struct file_place *place, enum file_type type)
{
    int flags = type == FILE_DIRECTORY ? AT_REMOVEDIR : 0;
    return perform(files, &(struct action){.place = place, .flags = flags}, call_remove,
                   NAME_CHANGES);
}

static void adopt(struct files *files, const struct file_place *place)
{
    struct mirror *self = mirror_of(files);
    if (areas_is_on_main_device(place) && dirty_has_file_system(&self->dirty, &self->areas.folder))
        return;
    struct action action = {.mirror = self, .place = place};
    int code = areas_open_directory(&self->areas, place, false, &action.parent);
    if (!code)
        dirty_add_directory(&self->dirty, &action.parent);
    if (code || (place->name[0] && mark_name(&action)))
        dirty_add_file_system(&self->dirty, code ? &self->areas.folder : &action.parent);
    directory_handle_close(&action.parent);
}

static int flush(struct files *files)
{
    struct mirror *self = mirror_of(files);
    self->dirty_handle = -1;
    self->unstarted_bytes = 0;
    return dirty_flush(&self->dirty);
}

static const struct files actions = {
    .check_root = check_root,
    .now_ns = now_ns,
    .stat = stat_place,
    .list = list,
    .is_open_for_writing = is_open_for_writing,
    .watch = watch_place,
    .unwatch = unwatch,
    .read_journal = read_journal,
    .open = open_place,
    .read = read_on,
    .stat_open = stat_open,
    .read_link = read_link,
    .create = create,
    .write = write_on,
    .close = close_handle,
    .make_directory = make_directory,
    .make_link = make_link,
    .set_mode = set_mode,
    .set_mtime = set_mtime,
    .rename = rename_place,
    .remove = remove_place,
    .adopt = adopt,
    .flush = flush,
};

/* An earlier process may have died between its changes and their flush. */
static void inherit_changes(struct mirror *self)
{
    struct error ignored;
    if (!areas_check_root(&self->areas, false, &ignored))
        return;
    for (enum file_area area = AREA_FOLDER; area <= AREA_CONFLICTS; area++) {
        struct directory_handle root;
        if (!areas_open_directory(&self->areas, &(struct file_place){area, "", 0, NULL}, false,
                                  &root))
            dirty_add_file_system(&self->dirty, &root);
        directory_handle_close(&root);
    }
}

struct files *mirror_open(const char *folder, const char *conflicts, struct error *error)
{
    struct mirror *self = NEW(NULL, struct mirror);
    self->files = actions;
    self->areas = (struct areas){.folder_path = memory_copy_text(NULL, folder),
                                 .conflicts_path = memory_copy_text(NULL, conflicts),
                                 .folder.descriptor = -1,
                                 .own.descriptor = -1};
    self->dirty_handle = -1;
    if (journal_open(&self->journal, error) &&
        (!access(descriptor_link(self->journal.descriptor).path, F_OK) ||
         error_errno(error, errno, "a node needs /proc")) &&
        areas_open_folder(&self->areas, error) && unlock_recover(&self->areas, error)) {
        inherit_changes(self);
        return &self->files;
    }
    mirror_close(&self->files);
    return NULL;
}

void mirror_close(struct files *files)
{
    if (!files)
        return;
    struct mirror *self = mirror_of(files);
    dirty_free(&self->dirty);
    journal_close(&self->journal);
    descriptor_close(&self->areas.folder.descriptor);
    descriptor_close(&self->areas.own.descriptor);
    memory_free(NULL, self->areas.folder_path);
    memory_free(NULL, self->areas.conflicts_path);
    memory_free(NULL, self);
}

int mirror_journal_descriptor(struct files *files)
{
    return mirror_of(files)->journal.descriptor;
}
