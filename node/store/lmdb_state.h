/* What lmdb_open.c sets up, and lmdb_store.c works on. */
#pragma once

#include <lmdb.h>

#include "node/store/seal.h"

struct lmdb_store {
    struct store store;
    int directory; /* a writer holds its lock on this */
    bool read_only, unlocked;
    MDB_env *env; /* NULL for a reader of a database that is absent */
    struct bytes map;
    size_t page_size;
    /* A writer begins one at its first use, and ends it at commit. It reads in it too, so it never
     * has a read transaction to hold pages back. */
    MDB_txn *transaction;
    MDB_cursor *cursor; /* within one call */
    MDB_dbi format_table, tables[STORE_TABLE_COUNT];
    struct seal seal;
    unsigned unsealed_tables; /* as the opener wants them */
    bool written, has_failed;
    struct error failure;
    struct buffer copies;
};

struct lmdb_store *lmdb_new(void);
/* Remembers a failure. A key that is absent is none. */
bool lmdb_succeeded(struct lmdb_store *self, int code);
/* Makes a call that reads the map. False if the store has failed by its end. */
bool lmdb_guarded(struct lmdb_store *self, void (*call)(void *context), void *context);
void lmdb_close_environment(struct lmdb_store *self);

static inline MDB_val lmdb_value_of(struct bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

static inline struct bytes lmdb_bytes_of(MDB_val value)
{
    return bytes_of(value.mv_data, value.mv_size);
}
