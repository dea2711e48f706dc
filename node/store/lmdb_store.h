/* The store on LMDB, in a directory of its own. A process may have a directory open only once at a
 * time, in either way, and uses it from one thread.
 *
 * Damage is a failure of the kind ERROR_DAMAGE. A writer looks for it everywhere when it opens, and
 * every read checks its row. */
#pragma once

#include "node/store/store.h"

enum {
    LMDB_STORE_FORMAT = 2, /* a database of a later format is refused, and left as it is */
};

/* Makes the directory and the database if they are absent. Fails if another has it open so. The
 * first commit migrates a database of an earlier format. `unsealed_tables` is as in struct
 * core_type, and counts only for a database that is empty or is migrated. */
struct store *lmdb_store_open_with(const char *directory, unsigned unsealed_tables,
                                   struct error *error);

static inline struct store *lmdb_store_open(const char *directory, struct error *error)
{
    return lmdb_store_open_with(directory, 0, error);
}

/* What was last committed, whether its node is running, paused or dead. A database that is absent
 * reads as empty. Writing is a failure, and `commit` tells whether every read succeeded. Close it
 * soon: the node cannot reuse pages meanwhile. */
struct store *lmdb_store_open_read_only(const char *directory, struct error *error);
/* The same, once it has passed the checks that a writer makes. */
struct store *lmdb_store_open_checked(const char *directory, struct error *error);

/* Keeps writers out for as long as the descriptor that it gives is open. Or it gives -1. */
int lmdb_store_lock(const char *directory, struct error *error);

/* A draft is a new database beside the real one. Hold the lock from its start to its end. */
struct store *lmdb_draft_open(const char *directory, unsigned unsealed_tables, struct error *error);
/* Both come after its close. The first puts it in the real one's place, at one stroke. */
bool lmdb_draft_install(int directory, struct error *error);
void lmdb_draft_discard(int directory);
