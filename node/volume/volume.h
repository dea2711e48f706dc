/* A volume is a node's files as its user reaches them. File operations and state captures are
 * written once on this table, so they mean the same on a real disk as in the simulator.
 *
 * Each action is a system call or two. Those that return int give 0 or an errno value. None follows
 * a symbolic link: one on the way gives ENOTDIR, and opening one gives ELOOP. */
#pragma once

#include <string.h>

#include "node/core/files.h"

enum volume_area {
    VOLUME_FOLDER,
    VOLUME_CONFLICTS,
    VOLUME_OUTSIDE, /* on the folder's file system, but not replicated */
    VOLUME_AREA_COUNT,
};

struct volume_path {
    enum volume_area area;
    const char *path; /* from the area's root, which is ""; no part is empty, "." or ".." */
};

/* The last part. */
static inline const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

enum volume_access {
    VOLUME_READ,
    VOLUME_UPDATE, /* to read and write a file that exists; does not truncate */
    VOLUME_CREATE, /* to read and write a new file of mode 0644; EEXIST if the name is taken */
};

struct volume_lap {
    int64_t busy_ns;  /* what the actions took on their host */
    int64_t ended_ns; /* when the last one ended there, counted from the start of the lap */
    int64_t way_ns;   /* how long an action takes to get there */
};

struct volume {
    /* The clock that stamps files: the node's wall clock before any fault shifts it. */
    int64_t (*now_ns)(struct volume *self);

    int (*stat)(struct volume *self, struct volume_path at, struct file_stat *stat);
    /* In any order, without "." and "..". `each` does not call the volume. */
    int (*list)(struct volume *self, struct volume_path at,
                void (*each)(void *context, const char *name), void *context);
    /* Appends the target. */
    int (*read_link)(struct volume *self, struct volume_path at, struct buffer *target);

    /* Opens a regular file; EISDIR for a directory. One file is open at a time. */
    int (*open)(struct volume *self, struct volume_path at, enum volume_access access, int *handle);
    /* `*size` is the room, and then the count, which is short only at the end. */
    int (*read)(struct volume *self, int handle, uint64_t offset, uint8_t *to, size_t *size);
    /* A gap before the offset reads as zeros. */
    int (*write)(struct volume *self, int handle, uint64_t offset, struct bytes data);
    /* Empties the file and stamps it, as O_TRUNC does. */
    int (*truncate)(struct volume *self, int handle);
    int (*stat_open)(struct volume *self, int handle, struct file_stat *stat);
    void (*close)(struct volume *self, int handle);

    /* Of mode 0755. */
    int (*make_directory)(struct volume *self, struct volume_path at);
    int (*make_link)(struct volume *self, struct volume_path at, const char *target);
    /* ELOOP for a link. */
    int (*set_mode)(struct volume *self, struct volume_path at, uint16_t mode);
    /* As rename(2), also between areas. Without `replace`, EEXIST if the target exists. */
    int (*rename)(struct volume *self, struct volume_path from, struct volume_path to,
                  bool replace);
    /* Removes a file, a link or an empty directory; `type` says which the caller means. */
    int (*remove)(struct volume *self, struct volume_path at, enum file_type type);

    /* Both are NULL where no node can run during an operation, as in the simulator.
     * `pin` takes hold of whatever has this name now, and gives a handle, or -1. `unpin` lets go,
     * and says whether it surely went straight to `now_at`, or, if that is NULL, lost its last name
     * at `at`: that is, whether the caller acted on the thing that it had looked at. */
    int (*pin)(struct volume *self, struct volume_path at);
    bool (*unpin)(struct volume *self, int pin, struct volume_path at,
                  const struct volume_path *now_at);

    /* Set only where actions cross a network, whose delay must not count as theirs. Tells of the
     * actions since it was last called. */
    struct volume_lap (*lap)(struct volume *self);
};
