/* File operations, as a user would make them, which record exactly what that user saw.
 *
 * An operation's outcome is a list of effects: each thing that it made, changed, moved or removed,
 * with the content before and after. The checks reason from effects alone. An operation races with
 * the node, so it may fail, even half way; that is an outcome like any other. */
#pragma once

#include "harness/workload/entry.h"

enum operation_kind {
    OPERATION_WRITE,
    OPERATION_APPEND,
    OPERATION_READ,
    OPERATION_MKDIR,
    OPERATION_DELETE, /* with all that is below it */
    OPERATION_RENAME, /* replaces a file, a link or an empty directory */
    OPERATION_CHMOD,
    OPERATION_SYMLINK,
    OPERATION_IMPORT,
    OPERATION_MOVE_OUT,
    OPERATION_MOVE_IN,
    OPERATION_KIND_COUNT,
};

/* The steps' names: "write", …, "move-out", "move-in". */
extern const char *const operation_names[OPERATION_KIND_COUNT];

/* Missing parents of whatever it makes are made too. */
struct operation {
    enum operation_kind kind;
    const char *path; /* in the folder; a rename's source. Only an import's may be "" */
    /* A rename's destination; a link's target; the real directory to import; or, for a move out or
     * in, the path outside the folder. */
    const char *other;

    /* What to write or append: `text` if its data is not NULL, or else `size` bytes drawn from
     * `seed`. Equal seeds give equal bytes. */
    struct bytes text;
    uint64_t size, seed;
    uint64_t offset;
    bool at_offset; /* write at `offset`, and keep the rest of the file */

    uint16_t mode; /* for chmod */
};

enum effect_kind {
    EFFECT_WRITE, /* made a file, link or directory, or changed a file's content */
    EFFECT_REMOVE,
    EFFECT_MOVE, /* a directory's children move with it, and are not listed */
    EFFECT_MODE,
    EFFECT_READ, /* changed nothing */
    EFFECT_KIND_COUNT,
};

struct effect {
    enum effect_kind kind;
    bool uncertain; /* the node may have put something else there just after `before` was read */
    bool crossed;   /* it was written by a move in, or removed by a move out */
    const char *path;
    const char *to; /* a move's destination */
    struct file_entry before, after;
    /* Of a file that was written: */
    int64_t done_ns;     /* how far into the operation it was finished; 0 for at its end */
    uint64_t kept_bytes; /* how much of it the write left alone */
};

struct outcome {
    int error;           /* 0, or the errno value that stopped the operation */
    int64_t duration_ns; /* by the volume's clock */
    struct effect *effects;
    size_t effect_count;
};

/* The outcome lives in the arena, and may point into the operation. */
struct outcome operation_apply(const struct operation *operation, struct volume *volume,
                               struct arena *arena);
