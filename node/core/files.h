/* The folder actions of the env: what a core may do to the replicated directory.
 *
 * Each is a system call or two and decides nothing. Those that return int give 0 or an errno
 * value. None follows a symbolic link, in any part of a path. Where a directory's owner has made
 * it read-only, changes to it succeed all the same, and its mode is left as it was. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* In the folder's root: staged files live here, and its absence means that the disk is gone. */
#define FILES_OWN_DIRECTORY ".replibed"

enum file_type {
    FILE_REGULAR,
    FILE_DIRECTORY,
    FILE_LINK,
    FILE_SPECIAL,
};

struct file_stat {
    uint64_t inode; /* distinct across the file systems that are mounted in the folder */
    uint64_t birth; /* tells apart files that had one inode in turn, where the system can */
    uint64_t size;  /* of a link, its target's length; of a directory, 0 */
    int64_t mtime_ns, ctime_ns;
    uint16_t mode; /* the nine permission bits */
    uint8_t type;  /* enum file_type */
};

enum file_area {
    AREA_FOLDER,
    AREA_CONFLICTS, /* not watched; create, make_link and rename make missing parents here */
};

/* A name in a directory. An action fails with ESTALE if no directory is at that path or, unless
 * `directory_inode` is 0, if another one is. So ENOENT always means that the name is absent. */
struct file_place {
    enum file_area area;
    const char *directory; /* from the area's root, of any length; "" is the root */
    uint64_t directory_inode;
    const char *name; /* list and watch ignore it, and act on the directory */
};

enum journal_kind {
    JOURNAL_TOUCHED,  /* a name appeared, vanished or had its attributes changed */
    JOURNAL_WRITING,  /* a file was created or written to */
    JOURNAL_WRITTEN,  /* a file that was open for writing was closed */
    JOURNAL_OVERFLOW, /* entries were lost; it has no watch or name */
};

/* A hint to look at a name. The core's own actions are journalled like anyone's. */
struct journal_entry {
    enum journal_kind kind;
    int watch;
    const char *name;
};

enum rename_mode {
    RENAME_IF_ABSENT, /* EEXIST if the target exists */
    RENAME_SWAP,      /* both must exist */
};

struct files {
    /* Fails, saying why, if the folder's path no longer leads to the directory that was opened
     * or FILES_OWN_DIRECTORY is not in it. With `claim`, makes that directory if it is absent. */
    bool (*check_root)(struct files *self, bool claim, struct error *error);
    /* The clock that stamps files, which no fault shifts. */
    int64_t (*now_ns)(struct files *self);

    int (*stat)(struct files *self, const struct file_place *place, struct file_stat *stat);
    int (*list)(struct files *self, const struct file_place *place,
                void (*each)(void *context, const char *name), void *context);
    /* Whether any process has this regular file open for writing. False if there is no telling. */
    bool (*is_open_for_writing)(struct files *self, const struct file_place *place);

    /* A watch is positive, follows its directory when that moves, and is the same for the same
     * directory. ENOSPC when the system has no more. */
    int (*watch)(struct files *self, const struct file_place *place, int *watch);
    void (*unwatch)(struct files *self, int watch);
    /* Hands over the entries that are waiting, oldest first. Never blocks. */
    void (*read_journal)(struct files *self,
                         void (*each)(void *context, const struct journal_entry *entry),
                         void *context);

    /* Opens a regular file to read it. Never blocks, and fails for any other type. */
    int (*open)(struct files *self, const struct file_place *place, int *handle);
    /* Reads on. `*size` is the room, and then the count, which is short only at the end. */
    int (*read)(struct files *self, int handle, uint8_t *to, size_t *size);
    int (*stat_open)(struct files *self, int handle, struct file_stat *stat);
    int (*read_link)(struct files *self, const struct file_place *place, struct buffer *target);
    /* Makes a new file, to write it. EEXIST if the name is taken. */
    int (*create)(struct files *self, const struct file_place *place, int *handle);
    int (*write)(struct files *self, int handle, struct bytes data);
    void (*close)(struct files *self, int handle);

    int (*make_directory)(struct files *self, const struct file_place *place);
    int (*make_link)(struct files *self, const struct file_place *place, const char *target);
    int (*set_mode)(struct files *self, const struct file_place *place, uint16_t mode);
    int (*set_mtime)(struct files *self, const struct file_place *place, int64_t mtime_ns);
    int (*rename)(struct files *self, const struct file_place *from, const struct file_place *to,
                  enum rename_mode mode);
    /* Removes a file, a link or an empty directory; `type` says which the caller means. */
    int (*remove)(struct files *self, const struct file_place *place, enum file_type type);

    /* The next flush also covers what any program has done to this directory's names and, unless
     * the name is empty, to that file. If the place has gone, it covers the whole folder. */
    void (*adopt)(struct files *self, const struct file_place *place);
    /* Makes every change since the last flush durable. Costs nothing if there was none. */
    int (*flush)(struct files *self);
};
