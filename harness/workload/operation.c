#include "harness/workload/operation.h"

#include <errno.h>
#include <string.h>

#include "base/random.h"
#include "node/volume/posix_volume.h"

const char *const operation_names[OPERATION_KIND_COUNT] = {
    "write", "append",  "read",   "mkdir",    "delete",  "rename",
    "chmod", "symlink", "import", "move-out", "move-in",
};

enum {
    /* How often to look again when the node makes or removes a name just as we use it. */
    ATTEMPTS = 4,
    BLOCK_BYTES = 64 * KIB,
};

/* An operation under way. */
struct user {
    struct volume *volume;
    struct arena *arena;
    int64_t start_ns;
    ARRAY(struct effect) effects;
};

/* Bytes to write: an operation's own, or those of an open file that is being imported. */
struct byte_source {
    const struct operation *operation;
    struct random random;
    struct volume *volume;
    int handle;
};

static struct volume_path in_folder(const char *path)
{
    return (struct volume_path){VOLUME_FOLDER, path};
}

static void note(struct user *user, struct effect effect)
{
    if (effect.before.type != FILE_SPECIAL && effect.after.type != FILE_SPECIAL)
        *ARRAY_ADD(&user->arena->allocator, &user->effects) = effect;
}

static int pin(struct user *user, struct volume_path at)
{
    return user->volume->pin ? user->volume->pin(user->volume, at) : -1;
}

static bool unpin(struct user *user, int handle, struct volume_path at,
                  const struct volume_path *now_at)
{
    return !user->volume->unpin || user->volume->unpin(user->volume, handle, at, now_at);
}

static int make_directory(struct user *user, struct volume_path at)
{
    struct volume *volume = user->volume;
    struct file_stat stat;
    int code = volume->stat(volume, at, &stat);
    if (!code)
        return stat.type == FILE_DIRECTORY ? 0 : ENOTDIR;
    code = volume->make_directory(volume, at);
    if (code || at.area != VOLUME_FOLDER)
        return code == EEXIST ? 0 : code;
    struct file_entry made = {.exists = true, .type = FILE_DIRECTORY, .mode = 0755};
    if (volume->stat(volume, at, &stat) == 0 && stat.type == FILE_DIRECTORY)
        made.mode = stat.mode; /* the umask has a say */
    note(user, (struct effect){.kind = EFFECT_WRITE, .path = at.path, .after = made});
    return 0;
}

static int make_parents(struct user *user, struct volume_path at)
{
    const char *name = path_name(at.path);
    if (name == at.path)
        return 0;
    size_t length = (size_t)(name - at.path) - 1;
    struct volume_path parent = {at.area, memory_copy(&user->arena->allocator, at.path, length)};
    int code = make_directory(user, parent);
    if (code == ENOENT && !(code = make_parents(user, parent)))
        code = make_directory(user, parent);
    return code;
}

/* Gives the bytes that follow the first `done`; none at the end. */
static int source_next(struct byte_source *source, uint64_t done, uint8_t *block,
                       struct bytes *next)
{
    const struct operation *operation = source->operation;
    *next = bytes_of(block, BLOCK_BYTES);
    if (source->volume)
        return source->volume->read(source->volume, source->handle, done, block, &next->size);
    if (operation->text.data) {
        *next = done ? bytes_of(NULL, 0) : operation->text;
    } else {
        next->size = (size_t)MIN(operation->size - done, BLOCK_BYTES);
        random_fill(&source->random, block, next->size);
    }
    return 0;
}

static int pour(struct volume *volume, int handle, uint64_t offset, struct byte_source *source)
{
    uint8_t block[BLOCK_BYTES];
    struct bytes next;
    for (uint64_t done = 0;; done += next.size) {
        int code = source_next(source, done, block, &next);
        if (code || next.size == 0 || (code = volume->write(volume, handle, offset + done, next)))
            return code;
    }
}

static int open_to_write(struct user *user, struct volume_path at, int *handle, bool *existed)
{
    struct volume *volume = user->volume;
    int code = EEXIST;
    for (int attempt = 0; attempt < ATTEMPTS && (code == EEXIST || code == ENOENT); attempt++) {
        code = volume->open(volume, at, VOLUME_UPDATE, handle);
        *existed = code == 0;
        if (code == ENOENT && !(code = make_parents(user, at)))
            code = volume->open(volume, at, VOLUME_CREATE, handle);
    }
    return code;
}

/* The file stays open from the first look to the last, so both are of the file that was written,
 * and no node takes a half-written state for a version. */
static int write_from(struct user *user, const char *path, struct byte_source *source)
{
    const struct operation *operation = source->operation;
    struct volume *volume = user->volume;
    struct effect effect = {.kind = EFFECT_WRITE, .path = path};
    int handle;
    bool existed;
    int code = open_to_write(user, in_folder(path), &handle, &existed);
    if (code)
        return code;
    if (existed)
        code = entry_read_open(volume, handle, &effect.before);
    uint64_t offset = 0;
    if (operation->at_offset)
        offset = operation->offset;
    else if (operation->kind == OPERATION_APPEND)
        offset = effect.before.size;
    else if (existed && !code)
        code = volume->truncate(volume, handle);
    if (!code)
        code = pour(volume, handle, offset, source);
    if (entry_read_open(volume, handle, &effect.after) == 0) {
        uint64_t poured = operation->text.data ? operation->text.size : operation->size;
        if (operation->at_offset || operation->kind == OPERATION_APPEND)
            effect.kept_bytes = effect.after.size - MIN(poured, effect.after.size);
        if (operation->kind == OPERATION_IMPORT)
            effect.done_ns = volume->now_ns(volume) - user->start_ns;
        note(user, effect);
    }
    volume->close(volume, handle);
    return code;
}

static int apply_write(struct user *user, const struct operation *operation)
{
    struct byte_source source = {.operation = operation,
                                 .random = random_seeded(operation->seed, 0)};
    return write_from(user, operation->path, &source);
}

static int apply_read(struct user *user, const struct operation *operation)
{
    struct effect effect = {.kind = EFFECT_READ, .path = operation->path};
    int code = entry_read(user->volume, in_folder(operation->path), &effect.before);
    if (code || !entry_has_content(&effect.before))
        return code ? code : effect.before.type == FILE_DIRECTORY ? EISDIR : EACCES;
    note(user, effect);
    return 0;
}

static int apply_mkdir(struct user *user, const struct operation *operation)
{
    int code = make_parents(user, in_folder(operation->path));
    return code ? code : make_directory(user, in_folder(operation->path));
}

static int remove_one(struct user *user, const char *path)
{
    struct volume_path at = in_folder(path);
    struct effect effect = {.kind = EFFECT_REMOVE, .path = path};
    int victim = pin(user, at);
    int code = entry_read(user->volume, at, &effect.before);
    if (!code)
        code = user->volume->remove(user->volume, at, effect.before.type);
    effect.uncertain = !unpin(user, victim, at, NULL) && effect.before.type != FILE_DIRECTORY;
    if (!code)
        note(user, effect);
    return code;
}

static int remove_tree(struct user *user, const char *path)
{
    struct file_stat stat;
    struct names names = {0};
    int code = user->volume->stat(user->volume, in_folder(path), &stat);
    if (!code && stat.type == FILE_DIRECTORY)
        code = names_read(user->volume, in_folder(path), user->arena, &names);
    for (size_t i = 0; i < names.count && !code; i++) {
        code = remove_tree(user, path_join(user->arena, path, names.items[i]));
        if (code == ENOENT)
            code = 0;
    }
    return code ? code : remove_one(user, path);
}

static int apply_delete(struct user *user, const struct operation *operation)
{
    return remove_tree(user, operation->path);
}

/* Renames into the folder, and notes what that replaces. It replaces only what it has seen. */
static int rename_over(struct user *user, struct volume_path from, struct volume_path to)
{
    int code = EEXIST;
    for (int attempt = 0; attempt < ATTEMPTS && code == EEXIST; attempt++) {
        struct effect effect = {.kind = EFFECT_REMOVE, .path = to.path};
        int victim = pin(user, to);
        entry_read(user->volume, to, &effect.before);
        code = user->volume->rename(user->volume, from, to, effect.before.exists);
        effect.uncertain = !unpin(user, victim, to, NULL) && effect.before.type != FILE_DIRECTORY;
        if (!code && effect.before.exists)
            note(user, effect);
    }
    return code;
}

static int apply_rename(struct user *user, const struct operation *operation)
{
    struct volume_path from = in_folder(operation->path);
    struct volume_path to = in_folder(operation->other);
    struct effect effect = {.kind = EFFECT_MOVE, .path = from.path, .to = to.path};
    size_t length = strlen(from.path);
    bool within = strncmp(from.path, to.path, length) == 0;
    if (within && to.path[length] == '/')
        return EINVAL;
    int moved = pin(user, from);
    int code = entry_read(user->volume, from, &effect.before);
    bool moves = !code && !(within && to.path[length] == '\0');
    if (moves && !(code = make_parents(user, to)))
        code = rename_over(user, from, to);
    effect.uncertain = !unpin(user, moved, from, &to);
    effect.after = effect.before;
    if (moves && !code)
        note(user, effect);
    return code;
}

static int set_mode(struct user *user, const char *path, uint16_t mode)
{
    struct volume_path at = in_folder(path);
    struct effect effect = {.kind = EFFECT_MODE, .path = path};
    int changed = pin(user, at);
    int code = entry_read(user->volume, at, &effect.before);
    if (!code)
        code = user->volume->set_mode(user->volume, at, mode);
    effect.uncertain = !unpin(user, changed, at, &at);
    effect.after = effect.before;
    effect.after.mode = mode & 0777;
    if (!code)
        note(user, effect);
    return code;
}

static int apply_chmod(struct user *user, const struct operation *operation)
{
    return set_mode(user, operation->path, operation->mode);
}

static int make_link(struct user *user, const char *path, const char *target)
{
    int code = make_parents(user, in_folder(path));
    if (code || (code = user->volume->make_link(user->volume, in_folder(path), target)))
        return code;
    struct bytes content = bytes_of_text(target);
    struct file_entry made = {
        .exists = true, .type = FILE_LINK, .size = content.size, .digest = digest_of(content)};
    note(user, (struct effect){.kind = EFFECT_WRITE, .path = path, .after = made});
    return 0;
}

static int apply_symlink(struct user *user, const struct operation *operation)
{
    return make_link(user, operation->path, operation->other);
}

static int import_link(struct user *user, struct volume *from, const char *name, const char *path)
{
    struct buffer target = {.allocator = &user->arena->allocator};
    int code = from->read_link(from, in_folder(name), &target);
    if (code)
        return code;
    code = make_link(user, path, buffer_text(&target));
    if (code == EEXIST && !(code = remove_one(user, path)))
        code = make_link(user, path, buffer_text(&target));
    return code;
}

/* An inode's number alone may be that of one on another disk. */
static bool is_own_folder(struct user *user, const struct file_stat *stat)
{
    struct file_stat root;
    return user->volume->stat(user->volume, in_folder(""), &root) == 0 &&
           root.inode == stat->inode && root.ctime_ns == stat->ctime_ns;
}

static int import_tree(struct user *user, struct byte_source *source, const char *name)
{
    struct volume *from = source->volume;
    const char *path = path_join(user->arena, source->operation->path, name);
    struct names names = {0};
    struct file_stat stat;
    int code = from->stat(from, in_folder(name), &stat);
    if (code || stat.type == FILE_SPECIAL || path_is_own(path))
        return code;
    if (stat.type == FILE_DIRECTORY && *path && is_own_folder(user, &stat))
        return EDEADLK; /* it would copy its own copies, until the disk is full */
    if (stat.type == FILE_LINK)
        return import_link(user, from, name, path);
    if (stat.type == FILE_REGULAR) {
        if ((code = from->open(from, in_folder(name), VOLUME_READ, &source->handle)))
            return code;
        code = write_from(user, path, source);
        from->close(from, source->handle);
    } else if (!(code = make_directory(user, in_folder(path)))) {
        code = names_read(from, in_folder(name), user->arena, &names);
    }
    for (size_t i = 0; i < names.count && !code; i++)
        code = import_tree(user, source, path_join(user->arena, name, names.items[i]));

    /* Last, because a directory's mode may forbid filling it. */
    struct file_stat made;
    if (code || !*name || (code = user->volume->stat(user->volume, in_folder(path), &made)))
        return code;
    return made.mode == stat.mode ? 0 : set_mode(user, path, stat.mode);
}

static int apply_import(struct user *user, const struct operation *operation)
{
    struct byte_source source = {operation,
                                 .volume = posix_volume_new(operation->other, NULL, NULL)};
    int code = make_parents(user, in_folder(operation->path));
    if (!code)
        code = import_tree(user, &source, "");
    posix_volume_free(source.volume);
    return code;
}

/* Lists a tree outside the folder, where no node can touch it, under its name in the folder. */
static struct listing list_outside(struct user *user, const struct operation *operation)
{
    struct listing listing = {0};
    struct volume_path outside = {VOLUME_OUTSIDE, operation->other};
    listing_read(user->volume, outside, user->arena, &listing, NULL);
    ARRAY_EACH (listed, &listing) {
        const char *rest = listed->path + strlen(outside.path);
        listed->path = path_join(user->arena, operation->path, rest + (*rest == '/'));
    }
    return listing;
}

static int apply_move_out(struct user *user, const struct operation *operation)
{
    struct volume_path outside = {VOLUME_OUTSIDE, operation->other};
    int code = make_parents(user, outside);
    if (code ||
        (code = user->volume->rename(user->volume, in_folder(operation->path), outside, true)))
        return code;
    struct listing listing = list_outside(user, operation);
    for (size_t i = listing.count; i-- > 0;) {
        const struct listed *listed = &listing.items[i];
        note(user, (struct effect){EFFECT_REMOVE, .crossed = true, .path = listed->path,
                                   .before = listed->entry});
    }
    return 0;
}

static int apply_move_in(struct user *user, const struct operation *operation)
{
    struct volume_path outside = {VOLUME_OUTSIDE, operation->other};
    struct listing listing = list_outside(user, operation);
    int code = listing.count ? make_parents(user, in_folder(operation->path)) : ENOENT;
    if (code || (code = rename_over(user, outside, in_folder(operation->path))))
        return code;
    ARRAY_EACH (listed, &listing)
        note(user, (struct effect){EFFECT_WRITE, .crossed = true, .path = listed->path,
                                   .after = listed->entry});
    return 0;
}

struct outcome operation_apply(const struct operation *operation, struct volume *volume,
                               struct arena *arena)
{
    static int (*const appliers[OPERATION_KIND_COUNT])(struct user *, const struct operation *) = {
        [OPERATION_WRITE] = apply_write,     [OPERATION_APPEND] = apply_write,
        [OPERATION_READ] = apply_read,       [OPERATION_MKDIR] = apply_mkdir,
        [OPERATION_DELETE] = apply_delete,   [OPERATION_RENAME] = apply_rename,
        [OPERATION_CHMOD] = apply_chmod,     [OPERATION_SYMLINK] = apply_symlink,
        [OPERATION_IMPORT] = apply_import,   [OPERATION_MOVE_OUT] = apply_move_out,
        [OPERATION_MOVE_IN] = apply_move_in,
    };
    struct user user = {.volume = volume, .arena = arena, .start_ns = volume->now_ns(volume)};
    int code = appliers[operation->kind](&user, operation);
    int64_t duration_ns = volume->now_ns(volume) - user.start_ns;
    return (struct outcome){code, MAX(duration_ns, 0), user.effects.items, user.effects.count};
}
