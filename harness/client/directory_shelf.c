#include "harness/client/directory_shelf.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "harness/workload/entry.h"

struct directory_shelf {
    struct shelf shelf;
    struct errand *errand;
    const char *folder, *staging; /* NULL for the machine */
    struct stat shunned;
};

static struct directory_shelf *directory_of(struct shelf *shelf)
{
    return CONTAINER_OF(shelf, struct directory_shelf, shelf);
}

static const char *real_path(const struct directory_shelf *self, const char *path)
{
    return self->folder ? path_join(self->errand->arena, self->folder, path) : path;
}

/* Gives 0 or an errno value. */
static int examine(const struct directory_shelf *self, const char *path, bool follows_link,
                   struct shelf_item *item, struct stat *status)
{
    const char *real = real_path(self, path);
    *item = (struct shelf_item){.path = path, .mode = MODE_NONE};
    if ((follows_link ? stat : lstat)(real, status) != 0)
        return errno == ENOENT ? 0 : errno;
    item->exists = true;
    item->type = S_ISREG(status->st_mode)   ? FILE_REGULAR
                 : S_ISDIR(status->st_mode) ? FILE_DIRECTORY
                 : S_ISLNK(status->st_mode) ? FILE_LINK
                                            : FILE_SPECIAL;
    if (item->type == FILE_REGULAR || item->type == FILE_DIRECTORY)
        item->mode = (int)(status->st_mode & 0777);
    if (item->type == FILE_REGULAR)
        item->size = (uint64_t)status->st_size;
    if (item->type != FILE_LINK)
        return 0;
    char target[PATH_MAX];
    ssize_t size = readlink(real, target, sizeof target);
    if (size < 0)
        return errno;
    item->target = memory_copy(&self->errand->arena->allocator, target, (size_t)size);
    return 0;
}

/* A link that a peer sent may lead anywhere. */
static bool check_way(struct directory_shelf *self, const char *path, struct error *error)
{
    if (path_is_own(path))
        return error_input(error,
                           "%s: in a folder's root, names that start with %s are the node's own",
                           errand_shown(self->errand, path), FILES_OWN_DIRECTORY);
    for (const char *slash = path; (slash = strchr(slash, '/')); slash++) {
        const char *parent =
            memory_copy(&self->errand->arena->allocator, path, (size_t)(slash - path));
        struct stat status;
        if (lstat(real_path(self, parent), &status) == 0 && !S_ISDIR(status.st_mode))
            return errand_fail(self->errand, parent, ENOTDIR, error);
    }
    return true;
}

static bool directory_look(struct shelf *shelf, const char *path, struct shelf_item *item,
                           struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    struct stat status;
    if (self->folder && !check_way(self, path, error))
        return false;
    int code = examine(self, path, !self->folder, item, &status);
    return !code || errand_fail(self->errand, path, code, error);
}

struct children {
    struct arena *arena;
    const char *parent;
    ARRAY(const char *) paths;
};

static void add_child(void *context, const char *name)
{
    struct children *children = context;
    const char *parent = children->parent;
    *ARRAY_ADD(&children->arena->allocator, &children->paths) =
        strcmp(parent, "/") == 0 ? arena_printf(children->arena, "/%s", name)
                                 : path_join(children->arena, parent, name);
}

static int compare_children(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static bool directory_list(struct shelf *shelf, const struct shelf_item *top,
                           struct shelf_items *items, struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    struct errand *errand = self->errand;
    *ARRAY_ADD(&errand->arena->allocator, items) = *top;
    if (top->type != FILE_DIRECTORY)
        return true;
    struct children children = {.arena = errand->arena, .parent = top->path};
    int fd = open(real_path(self, top->path), O_PATH | O_DIRECTORY | O_CLOEXEC);
    int code = fd < 0 ? errno : descriptor_list(fd, add_child, &children);
    descriptor_close(&fd);
    if (code)
        return errand_fail(errand, top->path, code, error);
    array_sort(children.paths.items, children.paths.count, sizeof *children.paths.items,
               compare_children);
    ARRAY_EACH (path, &children.paths) {
        struct shelf_item child;
        struct stat status;
        if ((code = examine(self, *path, false, &child, &status)))
            return errand_fail(errand, *path, code, error);
        if (!child.exists || (self->folder && path_is_own(*path)))
            continue;
        if (status.st_ino == self->shunned.st_ino && status.st_dev == self->shunned.st_dev)
            errand_skip(errand, *path, "it is the cluster's own directory");
        else if (!directory_list(shelf, &child, items, error))
            return false;
    }
    return errand_go_on(errand, error);
}

static bool make_parents(const struct directory_shelf *self, const char *path, struct error *error)
{
    const char *slash = strrchr(path, '/');
    if (!self->folder || !slash)
        return true;
    const char *parent = memory_copy(&self->errand->arena->allocator, path, (size_t)(slash - path));
    return file_make_directories(real_path(self, parent), error);
}

/* Both give 0 or an errno value. */
static int take_directory(const char *path, int mode)
{
    struct stat status;
    /* It has yet to be filled, so its owner must be able to write in it. */
    if (mkdir(path, mode == MODE_NONE ? 0777 : (mode_t)mode | 0700) == 0)
        return 0;
    if (errno != EEXIST || lstat(path, &status) != 0)
        return errno;
    return S_ISDIR(status.st_mode) ? 0 : ENOTDIR;
}

static int replace_by_link(const struct directory_shelf *self, const char *path, const char *target)
{
    struct buffer name = {.allocator = &self->errand->arena->allocator};
    const char *temporary = outlet_temporary_name(&name, path, self->staging);
    if (symlink(target, temporary) != 0)
        return errno;
    int code = rename(temporary, path) == 0 ? 0 : errno;
    if (code)
        unlink(temporary);
    return code;
}

static bool directory_make(struct shelf *shelf, const struct shelf_item *item, struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    if (!make_parents(self, item->path, error))
        return false;
    const char *real = real_path(self, item->path);
    int code = item->type == FILE_LINK ? replace_by_link(self, real, item->target)
                                       : take_directory(real, item->mode);
    return !code || errand_fail(self->errand, item->path, code, error);
}

static bool directory_store(struct shelf *shelf, const struct shelf_item *item,
                            struct intake *intake, struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    struct outlet outlet;
    struct outlet_plan plan = {real_path(self, item->path), item->path, item->mode,
                               .staging = self->staging};
    bool stored = outlet_open(&outlet, self->errand, plan, error) &&
                  outlet_write_all(&outlet, intake, error) &&
                  make_parents(self, item->path, error) && outlet_commit(&outlet, error);
    outlet_close(&outlet);
    return stored;
}

static bool directory_fetch(struct shelf *shelf, const char *path, struct outlet *outlet,
                            struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    struct intake intake;
    if (!intake_open(&intake, self->errand, real_path(self, path), path, error))
        return false;
    bool fetched = outlet_write_all(outlet, &intake, error);
    intake_close(&intake);
    return fetched;
}

static bool directory_remove(struct shelf *shelf, const struct shelf_item *item,
                             struct error *error)
{
    struct directory_shelf *self = directory_of(shelf);
    return remove(real_path(self, item->path)) == 0 ||
           errand_fail(self->errand, item->path, errno, error);
}

static struct directory_shelf *new_directory_shelf(struct errand *errand)
{
    struct directory_shelf *self = arena_new(errand->arena, 1, sizeof *self);
    self->errand = errand;
    self->shelf = (struct shelf){.look = directory_look,
                                 .list = directory_list,
                                 .make = directory_make,
                                 .store = directory_store,
                                 .fetch = directory_fetch,
                                 .remove = directory_remove};
    return self;
}

struct shelf *directory_shelf_of_folder(struct errand *errand, const char *folder,
                                        const char *staging)
{
    struct directory_shelf *self = new_directory_shelf(errand);
    self->folder = folder;
    self->staging = staging;
    return &self->shelf;
}

struct shelf *directory_shelf_of_machine(struct errand *errand, const char *shunned)
{
    struct directory_shelf *self = new_directory_shelf(errand);
    if (stat(shunned, &self->shunned) != 0)
        self->shunned = (struct stat){0};
    return &self->shelf;
}
