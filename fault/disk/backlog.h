/* The changes that are not yet durable, and the rules by which they become so.
 *
 * A flush covers what it promises and no more: a file's content, or a directory's entries, but
 * neither's own name. A change of names is atomic, and takes along the earlier ones in its
 * directories and those of its files, as a file system's journal would. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "base/table.h"
#include "fault/disk/change.h"

struct known_file {
    struct table_link link;
    struct sighting seen;
    uint64_t ordinal;   /* how many were known before it */
    int64_t foreign_ns; /* its last ctime that may be another process's doing */
    uint64_t durable_through[PART_COUNT];
};

struct pending {
    enum change_kind kind;
    uint64_t number;
    uint64_t at, stored_size;                    /* in the undo log */
    struct known_file *files[CHANGE_ROLE_COUNT]; /* NULL where the change has none */
};

struct backlog {
    struct arena arena;
    struct table files;
    ARRAY(struct pending) changes; /* the oldest first */
    uint64_t durable_through;      /* for all files */
};

void backlog_init(struct backlog *backlog);
/* It can be used again. */
void backlog_clear(struct backlog *backlog);

/* Takes in the undo log's next record. */
void backlog_add(struct backlog *backlog, const struct change *change, uint64_t at);
/* NULL if no change has concerned it. */
struct known_file *backlog_find(const struct backlog *backlog, struct file_id id);
void known_file_flush(struct known_file *file, unsigned parts, uint64_t through);

/* Both are for a pass from the newest change to the oldest. The second makes one durable, with
 * those that it rests on. */
bool backlog_is_durable(const struct backlog *backlog, const struct pending *change);
void backlog_settle(const struct pending *change);
/* Drops the changes that are durable, and first calls `retired` for each, unless that is NULL. */
void backlog_sweep(struct backlog *backlog,
                   void (*retired)(void *context, const struct pending *change), void *context);
