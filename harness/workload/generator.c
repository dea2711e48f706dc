#include "harness/workload/generator.h"

#include <inttypes.h>
#include <string.h>

const char *const mix_names[MIX_KIND_COUNT] = {
    "write", "append",  "patch", "read", "mkdir",    "delete",  "rename",
    "chmod", "symlink", "save",  "swap", "move-out", "move-in",
};

const struct mix mix_default = {{
    [MIX_WRITE] = 28,
    [MIX_APPEND] = 7,
    [MIX_PATCH] = 3,
    [MIX_READ] = 2,
    [MIX_MKDIR] = 7,
    [MIX_DELETE] = 12,
    [MIX_RENAME] = 20,
    [MIX_CHMOD] = 4,
    [MIX_SYMLINK] = 3,
    [MIX_SAVE] = 5,
    [MIX_SWAP] = 3,
    [MIX_MOVE_OUT] = 3,
    [MIX_MOVE_IN] = 3,
}};

static const char *const file_names[] = {"a", "b", "c.txt", "d.txt"};
static const char *const directory_names[] = {"p", "q", "r"};

enum {
    /* How deep to look, and to make things. Moves can still build deeper trees. */
    MAX_DEPTH = 3,
    /* Tries to find something of the wanted kind. */
    ATTEMPTS = 6,
};

/* Which types a search may give. */
enum {
    ANY_FILE = 1 << FILE_REGULAR,
    ANY_DIRECTORY = 1 << FILE_DIRECTORY,
    ANYTHING = ANY_FILE | ANY_DIRECTORY | 1 << FILE_LINK,
};

/* The making of one batch. Draws are never two to an expression, whose order C leaves open. */
struct batch {
    struct random *random;
    struct volume *volume;
    struct arena *arena;
    struct operation *operations;
    size_t count;
};

struct found {
    const char *path; /* NULL if there was nothing suitable */
    bool is_directory;
};

struct mix mix_random(const struct mix *usual, struct random *random)
{
    struct mix mix = *usual;
    for (size_t kind = 0; kind < MIX_KIND_COUNT; kind++) {
        static const double factors[] = {0, 0, 0.5, 1, 1, 4};
        double factor = factors[random_below(random, COUNT_OF(factors))];
        /* Without writes there would be nothing to act on. */
        mix.weights[kind] *= kind == MIX_WRITE ? MAX(factor, 0.5) : factor;
    }
    return mix;
}

struct generator generator_seeded(uint64_t seed, uint64_t stream, const struct mix *mix)
{
    return (struct generator){random_seeded(seed, stream), *mix};
}

static uint64_t fresh_number(struct batch *batch)
{
    return random_next(batch->random) >> 12;
}

static const char *fresh_word(struct batch *batch, const char *prefix)
{
    return arena_printf(batch->arena, "%s%013" PRIx64, prefix, fresh_number(batch));
}

/* Walks down from the root at random, so the cost does not follow the size of the tree. */
static struct found descend(struct batch *batch, enum volume_area area, unsigned types)
{
    struct found found = {0};
    struct volume_path at = {area, ""};
    for (int depth = 0; depth < 2 * MAX_DEPTH; depth++) {
        struct names names;
        struct file_stat stat;
        names_read(batch->volume, at, batch->arena, &names);
        /* What the node keeps for itself must not shift the draws. */
        size_t count = 0;
        ARRAY_EACH (name, &names) {
            if (!path_is_own(*name))
                names.items[count++] = *name;
        }
        if (count == 0)
            break;
        const char *name = names.items[random_below(batch->random, count)];
        at.path = path_join(batch->arena, at.path, name);
        if (batch->volume->stat(batch->volume, at, &stat) != 0)
            break;
        if (types & 1U << stat.type)
            found = (struct found){at.path, stat.type == FILE_DIRECTORY};
        if (stat.type != FILE_DIRECTORY || area == VOLUME_OUTSIDE ||
            (found.path && random_chance(batch->random, 0.4)))
            break;
    }
    return found;
}

static struct found find(struct batch *batch, enum volume_area area, unsigned types)
{
    struct found found = {0};
    for (int attempt = 0; attempt < ATTEMPTS && !found.path; attempt++)
        found = descend(batch, area, types);
    return found;
}

static const char *pick_name(struct batch *batch, bool is_directory)
{
    /* Now and then the other kind's name, so that files and directories clash. */
    if (is_directory != random_chance(batch->random, 0.05))
        return directory_names[random_below(batch->random, COUNT_OF(directory_names))];
    return file_names[random_below(batch->random, COUNT_OF(file_names))];
}

/* A path that may or may not exist, nor its parents. */
static const char *pick_path(struct batch *batch, bool is_directory)
{
    const char *parent = "";
    if (random_chance(batch->random, 0.4)) {
        struct found found = find(batch, VOLUME_FOLDER, ANY_DIRECTORY);
        parent = found.path ? found.path : "";
    } else {
        for (int depth = 1; depth < MAX_DEPTH && random_chance(batch->random, 0.4); depth++)
            parent = path_join(batch->arena, parent, pick_name(batch, true));
    }
    return path_join(batch->arena, parent, pick_name(batch, is_directory));
}

static const char *pick_file(struct batch *batch, double chance_of_existing)
{
    struct found found = {0};
    if (random_chance(batch->random, chance_of_existing))
        found = find(batch, VOLUME_FOLDER, ANY_FILE);
    return found.path ? found.path : pick_path(batch, false);
}

static struct operation *add(struct batch *batch, enum operation_kind kind, const char *path,
                             const char *other)
{
    struct operation *operation = &batch->operations[batch->count++];
    *operation = (struct operation){.kind = kind, .path = path, .other = other};
    return operation;
}

static struct operation *add_content(struct batch *batch, enum operation_kind kind,
                                     const char *path)
{
    struct operation *operation = add(batch, kind, path, NULL);
    double roll = random_unit(batch->random);
    if (roll < 0.85) {
        operation->text = bytes_of_text(fresh_word(batch, "v"));
    } else {
        /* The large ones span several chunks. */
        operation->size = roll < 0.97 ? 16 + random_below(batch->random, 8 * KIB)
                                      : 130 * KIB + random_below(batch->random, 200 * KIB);
        operation->seed = fresh_number(batch);
    }
    return operation;
}

static void add_patch(struct batch *batch)
{
    const char *path = pick_file(batch, 1);
    struct file_stat stat;
    if (batch->volume->stat(batch->volume, (struct volume_path){VOLUME_FOLDER, path}, &stat) != 0)
        stat.size = 0;
    struct operation *operation = add_content(batch, OPERATION_WRITE, path);
    operation->at_offset = true;
    operation->offset = random_below(batch->random, stat.size + 1);
}

static void add_save(struct batch *batch)
{
    const char *path = pick_file(batch, 0.9);
    const char *temporary = arena_printf(batch->arena, "%s.tmp", path);
    add_content(batch, OPERATION_WRITE, temporary);
    add(batch, OPERATION_RENAME, temporary, path);
}

static bool contains(const char *outer, const char *inner)
{
    size_t length = strlen(outer);
    return strncmp(outer, inner, length) == 0 && (inner[length] == '/' || inner[length] == '\0');
}

static void add_rename(struct batch *batch, struct found source)
{
    for (int attempt = 0; attempt < ATTEMPTS && batch->count == 0; attempt++) {
        const char *to = pick_path(batch, source.is_directory);
        if (!contains(source.path, to) && !contains(to, source.path))
            add(batch, OPERATION_RENAME, source.path, to);
    }
}

static void add_swap(struct batch *batch, struct found one)
{
    struct found other = find(batch, VOLUME_FOLDER, one.is_directory ? ANY_DIRECTORY : ANYTHING);
    if (!other.path || contains(one.path, other.path) || contains(other.path, one.path))
        return;
    const char *temporary = arena_printf(batch->arena, "%s.tmp", one.path);
    add(batch, OPERATION_RENAME, one.path, temporary);
    add(batch, OPERATION_RENAME, other.path, one.path);
    add(batch, OPERATION_RENAME, temporary, other.path);
}

static void add_chmod(struct batch *batch, struct found target)
{
    /* The owner keeps all rights, so that a run means the same for root as for anyone. */
    static const uint16_t modes[2][3] = {{0600, 0644, 0755}, {0700, 0750, 0755}};
    uint16_t mode = modes[target.is_directory][random_below(batch->random, 3)];
    add(batch, OPERATION_CHMOD, target.path, NULL)->mode = mode;
}

/* These kinds need something that exists. They add nothing if there is none. */
static void add_on_existing(struct batch *batch, enum mix_kind kind)
{
    unsigned types = kind == MIX_READ    ? ANY_FILE
                     : kind == MIX_CHMOD ? ANY_FILE | ANY_DIRECTORY
                                         : ANYTHING;
    struct found found = find(batch, kind == MIX_MOVE_IN ? VOLUME_OUTSIDE : VOLUME_FOLDER, types);
    if (!found.path)
        return;
    if (kind == MIX_RENAME)
        add_rename(batch, found);
    else if (kind == MIX_SWAP)
        add_swap(batch, found);
    else if (kind == MIX_CHMOD)
        add_chmod(batch, found);
    else if (kind == MIX_MOVE_OUT)
        add(batch, OPERATION_MOVE_OUT, found.path, pick_name(batch, found.is_directory));
    else if (kind == MIX_MOVE_IN)
        add(batch, OPERATION_MOVE_IN, pick_path(batch, found.is_directory), found.path);
    else
        add(batch, kind == MIX_READ ? OPERATION_READ : OPERATION_DELETE, found.path, NULL);
}

enum mix_kind generator_pick_kind(struct generator *generator)
{
    const double *weights = generator->mix.weights;
    double total = 0;
    for (size_t kind = 0; kind < MIX_KIND_COUNT; kind++)
        total += weights[kind];
    double roll = random_unit(&generator->random) * total;
    for (enum mix_kind kind = 0; kind < MIX_KIND_COUNT; kind++) {
        if ((roll -= weights[kind]) < 0)
            return kind;
    }
    return MIX_WRITE;
}

size_t generator_next(struct generator *generator, struct volume *volume, struct arena *arena,
                      struct operation operations[GENERATOR_MAX_OPERATIONS])
{
    struct batch batch = {&generator->random, volume, arena, operations, 0};
    enum mix_kind kind = generator_pick_kind(generator);
    if (kind == MIX_APPEND) {
        add_content(&batch, OPERATION_APPEND, pick_file(&batch, 0.9));
    } else if (kind == MIX_PATCH) {
        add_patch(&batch);
    } else if (kind == MIX_MKDIR) {
        add(&batch, OPERATION_MKDIR, pick_path(&batch, true), NULL);
    } else if (kind == MIX_SYMLINK) {
        const char *target = fresh_word(&batch, "to-");
        add(&batch, OPERATION_SYMLINK, pick_path(&batch, false), target);
    } else if (kind == MIX_SAVE) {
        add_save(&batch);
    } else if (kind != MIX_WRITE) {
        add_on_existing(&batch, kind);
    }
    if (batch.count == 0)
        add_content(&batch, OPERATION_WRITE, pick_file(&batch, 0.4));
    return batch.count;
}
