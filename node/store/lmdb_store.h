/* The store on LMDB, in a directory of its own. A process may have a directory open only once at a
 * time, in either way, and uses it from one thread. */
#pragma once

#include "node/store/store.h"

enum {
    LMDB_STORE_FORMAT = 1, /* a database of a later format is refused, and left as it is */
};

/* Makes the directory and the database if they are absent. Fails if another has it open so. */
struct store *lmdb_store_open(const char *directory, struct error *error);

/* What was last committed, whether its node is running, paused or dead. A database that is absent
 * reads as empty. Writing is a failure, and `commit` tells whether every read succeeded. Close it
 * soon: the node cannot reuse pages meanwhile. */
struct store *lmdb_store_open_read_only(const char *directory, struct error *error);
