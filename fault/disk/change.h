/* One change to the disk as the undo log stores it, with what it takes to undo it. Files are named
 * by identity and not by path, since their directories may move meanwhile. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct file_id {
    uint64_t device, inode; /* inode 0 is no file */
    int64_t birth_ns;
};

/* A file at one moment. If it is found otherwise later, someone else has changed it. */
struct sighting {
    struct file_id id;
    int64_t ctime_ns, mtime_ns;
    uint64_t size;
    uint32_t mode, links;
};

enum change_kind {
    /* `parts` of the subject, or of all files if there is none, are durable up to `through`. */
    CHANGE_FLUSH,
    CHANGE_NOTHING, /* that is undone; it only tells how its files now look */

    /* Of `size` bytes at `offset`. The payload is what was there, up to the old end. */
    CHANGE_WRITE,
    CHANGE_SYNCED_WRITE, /* is durable, and shields its range from the undoing of earlier ones */
    CHANGE_RESIZE,       /* to `offset`; the payload is what was cut off */

    CHANGE_MODE,
    CHANGE_TIME,

    /* The payload is the name in ROLE_FROM and the name in ROLE_TO, each with a NUL. */
    CHANGE_CREATE,
    CHANGE_REMOVE,
    CHANGE_RENAME,
    CHANGE_EXCHANGE,
};

enum change_role {
    ROLE_SUBJECT,
    ROLE_DISPLACED, /* what lost the name: it was removed, replaced or exchanged */
    ROLE_FROM,      /* directories */
    ROLE_TO,
    CHANGE_ROLE_COUNT,
};

/* What of a file can be durable apart from the rest. */
enum file_part {
    PART_CONTENT,
    PART_ATTRIBUTES,
    PART_ENTRIES, /* of a directory */
    PART_NAMES,   /* its own */
    PART_COUNT,
};

enum {
    PARTS_OF_FDATASYNC = 1 << PART_CONTENT | 1 << PART_ENTRIES,
    PARTS_OF_FSYNC = PARTS_OF_FDATASYNC | 1 << PART_ATTRIBUTES,
    ALL_PARTS = (1 << PART_COUNT) - 1,
};

struct change {
    uint64_t number, payload_size;
    uint32_t kind, parts;
    uint64_t through;
    uint64_t offset, size;
    struct sighting before;                   /* the subject */
    struct sighting after[CHANGE_ROLE_COUNT]; /* in a rewritten undo log, as they were last seen */
    int64_t foreign_ns[CHANGE_ROLE_COUNT];    /* as in struct known_file */
    int64_t time_ns;                          /* by the file system's clock */
};

static inline bool change_is_of_content(enum change_kind kind)
{
    return kind >= CHANGE_WRITE && kind <= CHANGE_RESIZE;
}

static inline bool change_is_of_names(enum change_kind kind)
{
    return kind >= CHANGE_CREATE;
}

/* Follows no link, and takes "" for the descriptor itself. False, with errno and a zeroed
 * sighting, if it is not there. */
bool sighting_take(int descriptor, const char *name, struct sighting *sighting);
bool sightings_equal(const struct sighting *one, const struct sighting *other);
bool file_ids_equal(struct file_id one, struct file_id other);
uint64_t file_id_hash(struct file_id id);

/* Where, under disk/, a change keeps the file that it displaced. */
struct kept_path {
    char text[32];
};

struct kept_path change_kept_path(uint64_t number);
