#include "harness/tools/cluster/view.h"

#include <errno.h>
#include <sys/stat.h>

#include "base/system/tree.h"
#include "harness/tools/cluster/arrivals.h"
#include "harness/workload/entry.h"

struct view {
    struct volume volume;
    struct guest *guest;
    struct volume *real;
    const struct tool *tool;
    struct buffer open_path; /* of a file that is open to be written; otherwise empty */
    bool has_written;
};

static struct view *view_of(struct volume *volume)
{
    return CONTAINER_OF(volume, struct view, volume);
}

static struct volume_path in_folder(const char *path)
{
    return (struct volume_path){VOLUME_FOLDER, path};
}

/* Where something among the conflicts really is. */
static struct volume_path locate(const struct view *view, struct volume_path at)
{
    struct file_stat stat;
    bool is_in_folder = at.area == VOLUME_CONFLICTS && view->real->stat(view->real, at, &stat) != 0;
    return is_in_folder ? in_folder(at.path) : at;
}

static int view_stat(struct volume *self, struct volume_path at, struct file_stat *stat)
{
    struct view *view = view_of(self);
    return view->real->stat(view->real, locate(view, at), stat);
}

static int view_read_link(struct volume *self, struct volume_path at, struct buffer *target)
{
    struct view *view = view_of(self);
    return view->real->read_link(view->real, locate(view, at), target);
}

/* Among the conflicts are the copies, and the directories that may lead to some. */
static bool shows(const struct view *view, enum volume_area area, const char *path)
{
    enum tool_claim claim = tool_claim(view->tool, path);
    if (area == VOLUME_FOLDER || claim == CLAIM_OWN)
        return claim == CLAIM_NONE;
    struct file_stat stat;
    return (claim == CLAIM_CONFLICT || (view->real->stat(view->real, in_folder(path), &stat) == 0 &&
                                        stat.type == FILE_DIRECTORY)) &&
           view->real->stat(view->real, (struct volume_path){area, path}, &stat) != 0;
}

static int view_list(struct volume *self, struct volume_path at,
                     void (*each)(void *context, const char *name), void *context)
{
    struct view *view = view_of(self);
    int own_code =
        at.area == VOLUME_FOLDER ? ENOENT : view->real->list(view->real, at, each, context);
    if (at.area == VOLUME_OUTSIDE || (at.area == VOLUME_CONFLICTS && !view->tool->conflicts))
        return own_code;
    struct arena arena;
    struct names names;
    arena_init(&arena, NULL);
    int code = names_read(view->real, in_folder(at.path), &arena, &names);
    ARRAY_EACH (name, &names) {
        if (shows(view, at.area, path_join(&arena, at.path, *name)))
            each(context, *name);
    }
    arena_clear(&arena);
    return own_code ? code : 0;
}

static int view_open(struct volume *self, struct volume_path at, enum volume_access access,
                     int *handle)
{
    struct view *view = view_of(self);
    view->open_path.size = 0;
    view->has_written = false;
    if (at.area == VOLUME_FOLDER && access != VOLUME_READ)
        buffer_append_text(&view->open_path, at.path);
    return view->real->open(view->real, locate(view, at), access, handle);
}

/* If the tool has replaced the file since it was opened, the write would never be in the folder,
 * and so it is not the tool's to keep. A real volume's handle is a descriptor. */
static int begin_change(struct view *view, int handle)
{
    struct stat status;
    if (!view->has_written && fstat(handle, &status) == 0 && status.st_nlink == 0)
        return ESTALE;
    view->has_written = true;
    return 0;
}

static int view_write(struct volume *self, int handle, uint64_t offset, struct bytes data)
{
    struct view *view = view_of(self);
    int code = begin_change(view, handle);
    return code ? code : view->real->write(view->real, handle, offset, data);
}

static int view_truncate(struct volume *self, int handle)
{
    struct view *view = view_of(self);
    int code = begin_change(view, handle);
    return code ? code : view->real->truncate(view->real, handle);
}

static void view_close(struct volume *self, int handle)
{
    struct view *view = view_of(self);
    struct file_stat stat;
    if (view->open_path.size > 0 && view->real->stat_open(view->real, handle, &stat) == 0)
        arrivals_note_write(view->guest, buffer_text(&view->open_path), &stat);
    view->real->close(view->real, handle);
}

static void save_copy(const struct view *view, const char *path, struct arena *arena)
{
    int code = EEXIST;
    for (unsigned number = 1; code == EEXIST; number++) {
        struct volume_path to = {VOLUME_CONFLICTS,
                                 arena_printf(arena, "%u-%.200s", number, path_name(path))};
        code = view->real->rename(view->real, in_folder(path), to, false);
    }
}

/* What cannot be cleared away makes the step fail, as a directory that is not empty. */
static void clear_hidden(const struct view *view, const char *directory, struct arena *arena)
{
    struct names names;
    names_read(view->real, in_folder(directory), arena, &names);
    ARRAY_EACH (name, &names) {
        const char *path = path_join(arena, directory, *name);
        enum tool_claim claim = tool_claim(view->tool, path);
        struct error unused;
        if (claim == CLAIM_CONFLICT)
            save_copy(view, path, arena);
        else if (claim == CLAIM_OWN)
            tree_remove(path_join(arena, view->guest->node->home.folder, path), &unused);
        else
            clear_hidden(view, path, arena);
    }
}

static void clear(const struct view *view, struct volume_path directory)
{
    struct arena arena;
    arena_init(&arena, NULL);
    if (directory.area == VOLUME_FOLDER)
        clear_hidden(view, directory.path, &arena);
    arena_clear(&arena);
}

static int view_rename(struct volume *self, struct volume_path from, struct volume_path to,
                       bool replace)
{
    struct view *view = view_of(self);
    if (to.area == VOLUME_OUTSIDE)
        clear(view, from);
    return view->real->rename(view->real, from, to, replace);
}

static int view_remove(struct volume *self, struct volume_path at, enum file_type type)
{
    struct view *view = view_of(self);
    if (type == FILE_DIRECTORY)
        clear(view, at);
    return view->real->remove(view->real, at, type);
}

/* The rest only pass on. */

static int64_t view_now_ns(struct volume *self)
{
    return view_of(self)->real->now_ns(view_of(self)->real);
}

static int view_read(struct volume *self, int handle, uint64_t offset, uint8_t *to, size_t *size)
{
    return view_of(self)->real->read(view_of(self)->real, handle, offset, to, size);
}

static int view_stat_open(struct volume *self, int handle, struct file_stat *stat)
{
    return view_of(self)->real->stat_open(view_of(self)->real, handle, stat);
}

static int view_make_directory(struct volume *self, struct volume_path at)
{
    return view_of(self)->real->make_directory(view_of(self)->real, at);
}

static int view_make_link(struct volume *self, struct volume_path at, const char *target)
{
    return view_of(self)->real->make_link(view_of(self)->real, at, target);
}

static int view_set_mode(struct volume *self, struct volume_path at, uint16_t mode)
{
    return view_of(self)->real->set_mode(view_of(self)->real, at, mode);
}

static int view_pin(struct volume *self, struct volume_path at)
{
    return view_of(self)->real->pin(view_of(self)->real, at);
}

static bool view_unpin(struct volume *self, int pin, struct volume_path at,
                       const struct volume_path *now_at)
{
    return view_of(self)->real->unpin(view_of(self)->real, pin, at, now_at);
}

struct volume *view_new(struct guest *guest)
{
    struct arena *arena = &guest->site->live->arena;
    struct view *view = arena_new(arena, 1, sizeof *view);
    *view = (struct view){
        .volume =
            {
                .now_ns = view_now_ns,
                .stat = view_stat,
                .list = view_list,
                .read_link = view_read_link,
                .open = view_open,
                .read = view_read,
                .write = view_write,
                .truncate = view_truncate,
                .stat_open = view_stat_open,
                .close = view_close,
                .make_directory = view_make_directory,
                .make_link = view_make_link,
                .set_mode = view_set_mode,
                .rename = view_rename,
                .remove = view_remove,
                .pin = view_pin,
                .unpin = view_unpin,
            },
        .guest = guest,
        .real = guest->node->volume,
        .tool = guest->site->tool,
        .open_path.allocator = &arena->allocator,
    };
    return &view->volume;
}
