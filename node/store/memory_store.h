/* The store's twin in memory. The database stands for the disk, and outlives the stores that are
 * opened on it. All its memory, and theirs, comes from its allocator. */
#pragma once

#include "node/store/damage.h"

struct memory_database;

struct memory_database *memory_database_new(struct allocator *allocator);
/* A new database that holds what this one has committed. */
struct memory_database *memory_database_copy(struct allocator *allocator,
                                             const struct memory_database *database);
/* Its stores must be closed. NULL is allowed. */
void memory_database_free(struct memory_database *database);
/* Lets `spared` more commits that have writes succeed, and fails the next, as a full disk would. */
void memory_database_fail_commit(struct memory_database *database, unsigned spared);
/* Damage is met as on LMDB: by a writer when it opens, and by whoever reads a sealed row that has
 * it. Every kind but DAMAGE_ROW spoils all rows. */
bool memory_database_damage(struct memory_database *database, const struct damage *damage,
                            struct error *error);

/* One at a time. */
struct store *memory_store_open(struct memory_database *database);
/* What is committed, even while the other store has writes pending. Writing is a failure. */
struct store *memory_store_open_read_only(struct memory_database *database);
