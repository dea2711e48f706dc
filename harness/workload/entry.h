/* What a user finds at a path, with content reduced to its SHA-256; and whole trees of that. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "node/store/digest.h"
#include "node/volume/volume.h"

struct file_entry {
    bool exists;
    bool unreadable; /* its content, or a directory's children, could not be read */
    uint8_t type;    /* enum file_type */
    uint16_t mode;   /* 0 for a link */
    uint64_t size;
    int64_t mtime_ns;     /* 0 unless it is a regular file */
    struct digest digest; /* of a file's bytes or a link's target; otherwise zeros */
};

struct listed {
    const char *path;
    struct file_entry entry;
};

/* Sorted by path_compare, so a directory comes just before all that it holds. */
struct listing {
    struct listed *items;
    size_t count, capacity;
};

static inline bool entry_has_content(const struct file_entry *entry)
{
    return entry->exists && !entry->unreadable &&
           (entry->type == FILE_REGULAR || entry->type == FILE_LINK);
}

/* Whether both are absent, or have one type and one content. */
bool entry_same_content(const struct file_entry *a, const struct file_entry *b);
/* Appends "nothing", "a directory", "a file of 5 bytes (sha256 1a2b3c4d)" or the like. */
void entry_describe(struct buffer *to, const struct file_entry *entry);

/* These give 0 or an errno value. What exists but cannot be read is `unreadable`, and no error. */
int entry_read(struct volume *volume, struct volume_path at, struct file_entry *entry);
int entry_read_open(struct volume *volume, int handle, struct file_entry *entry);

/* The names in a directory, sorted, in the arena. */
struct names {
    const char **items;
    size_t count, capacity;
};
int names_read(struct volume *volume, struct volume_path at, struct arena *arena,
               struct names *names);

/* Adds all that is at and below a path, but for special files, and an area's root itself. What is
 * the node's own goes to `own`, or nowhere if that is NULL. What vanishes meanwhile is left out. */
void listing_read(struct volume *volume, struct volume_path at, struct arena *arena,
                  struct listing *listing, struct listing *own);
const struct file_entry *listing_find(const struct listing *listing, const char *path);

/* As strcmp, but '/' sorts first. */
int path_compare(const char *a, const char *b);
/* `directory` may be "". */
char *path_join(struct arena *arena, const char *directory, const char *name);
/* Drops empty parts and ".". One that is ".." or too long is an input error. */
bool path_clean(const char *text, const char **path, struct arena *arena, struct error *error);
/* Whether a path in the folder or in conflicts/ belongs to the node. */
bool path_is_own(const char *path);
