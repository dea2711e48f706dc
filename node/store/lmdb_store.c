#include "node/store/lmdb_store.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <lmdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"

/* The map takes address space only. Where that is limited, it is halved until it fits. */
#define LARGEST_MAP_BYTES (SIZE_MAX > UINT32_MAX ? 4 * MIB * MIB : 1024 * MIB)
#define SMALLEST_MAP_BYTES (64 * MIB)
#define OPENER_PATIENCE_NS (200 * MILLISECOND)

static const char format_table[] = "format", format_key[] = "version";

struct lmdb_store {
    struct store store;
    int directory; /* a writer holds its lock on this */
    bool read_only, unlocked;
    MDB_env *env; /* NULL for a reader of a database that is absent */
    /* A writer begins one at its first use, and ends it at commit. It reads in it too, so it never
     * has a read transaction to hold pages back. */
    MDB_txn *transaction;
    MDB_dbi tables[STORE_TABLE_COUNT];
    bool written;
    int failure;
    struct buffer copies;
};

static struct lmdb_store *lmdb_of(struct store *store)
{
    return CONTAINER_OF(store, struct lmdb_store, store);
}

static MDB_val value_of(struct bytes bytes)
{
    return (MDB_val){bytes.size, (void *)bytes.data};
}

/* Remembers a failure. A key that is absent is none. */
static bool succeeded(struct lmdb_store *self, int code)
{
    if (code && code != MDB_NOTFOUND && !self->failure)
        self->failure = code;
    return !code;
}

static bool enter(struct lmdb_store *self, unsigned table)
{
    assert(table < STORE_TABLE_COUNT);
    if (self->failure || !self->env)
        return false;
    return self->transaction ||
           succeeded(self, mdb_txn_begin(self->env, NULL, 0, &self->transaction));
}

static bool lmdb_get(struct store *store, unsigned table, struct bytes key, struct bytes *value)
{
    struct lmdb_store *self = lmdb_of(store);
    MDB_val wanted = value_of(key), found;
    if (!key.size || !enter(self, table) ||
        !succeeded(self, mdb_get(self->transaction, self->tables[table], &wanted, &found)))
        return false;
    *value = bytes_of(found.mv_data, found.mv_size);
    return true;
}

static bool lmdb_seek(struct store *store, unsigned table, struct bytes from, struct bytes *key,
                      struct bytes *value)
{
    struct lmdb_store *self = lmdb_of(store);
    MDB_cursor *cursor;
    if (!enter(self, table) ||
        !succeeded(self, mdb_cursor_open(self->transaction, self->tables[table], &cursor)))
        return false;
    MDB_val at = value_of(from), found;
    int code = mdb_cursor_get(cursor, &at, &found, from.size ? MDB_SET_RANGE : MDB_FIRST);
    mdb_cursor_close(cursor);
    if (!succeeded(self, code))
        return false;
    *key = bytes_of(at.mv_data, at.mv_size);
    *value = bytes_of(found.mv_data, found.mv_size);
    return true;
}

/* The caller's bytes may lie in a page that the write will move, so it works on copies. */
static bool begin_write(struct lmdb_store *self, unsigned table, struct bytes key,
                        struct bytes value)
{
    if (!succeeded(self, self->read_only ? EROFS : 0) || !enter(self, table))
        return false;
    self->copies.size = 0;
    buffer_append(&self->copies, key.data, key.size);
    buffer_append(&self->copies, value.data, value.size);
    return true;
}

static void lmdb_put(struct store *store, unsigned table, struct bytes key, struct bytes value)
{
    struct lmdb_store *self = lmdb_of(store);
    if (!succeeded(self, key.size ? 0 : MDB_BAD_VALSIZE) || !begin_write(self, table, key, value))
        return;
    MDB_val name = {key.size, self->copies.data}, data = {value.size, self->copies.data + key.size};
    /* Appending fills pages to the brim. LMDB refuses it unless the key is the greatest. */
    int code = mdb_put(self->transaction, self->tables[table], &name, &data, MDB_APPEND);
    if (code == MDB_KEYEXIST)
        code = mdb_put(self->transaction, self->tables[table], &name, &data, 0);
    self->written |= succeeded(self, code);
}

static void lmdb_remove(struct store *store, unsigned table, struct bytes key)
{
    struct lmdb_store *self = lmdb_of(store);
    if (!begin_write(self, table, key, bytes_of(NULL, 0)) || !key.size)
        return;
    MDB_val name = {key.size, self->copies.data};
    self->written |= succeeded(self, mdb_del(self->transaction, self->tables[table], &name, NULL));
}

static void end_transaction(struct lmdb_store *self)
{
    if (self->written && !self->failure) {
        /* A reader that was killed would keep its pages from reuse for ever. */
        mdb_reader_check(self->env, NULL);
        succeeded(self, mdb_txn_commit(self->transaction));
    } else if (self->transaction) {
        mdb_txn_abort(self->transaction);
    }
    self->transaction = NULL;
    self->written = false;
}

static bool lmdb_commit(struct store *store, struct error *error)
{
    struct lmdb_store *self = lmdb_of(store);
    MDB_envinfo info;
    if (!self->read_only)
        end_transaction(self);
    else if (self->env && self->unlocked && !mdb_env_info(self->env, &info) &&
             info.me_last_txnid != mdb_txn_id(self->transaction))
        return error_set(error, "database: it changed while it was read");
    return !self->failure || error_set(error, "database: %s", mdb_strerror(self->failure));
}

static void close_environment(struct lmdb_store *self)
{
    if (self->transaction)
        mdb_txn_abort(self->transaction);
    if (self->env)
        mdb_env_close(self->env);
    self->transaction = NULL;
    self->env = NULL;
}

static void lmdb_close(struct store *store)
{
    struct lmdb_store *self = lmdb_of(store);
    close_environment(self);
    descriptor_close(&self->directory);
    buffer_free(&self->copies);
    memory_free(NULL, self);
}

static bool check(int code, struct error *error)
{
    return !code || error_set(error, "%s", mdb_strerror(code));
}

static int open_environment(struct lmdb_store *self, const char *directory, unsigned flags)
{
    for (size_t map_bytes = LARGEST_MAP_BYTES;; map_bytes /= 2) {
        int code = mdb_env_create(&self->env);
        if (code)
            return code;
        mdb_env_set_maxdbs(self->env, STORE_TABLE_COUNT + 1);
        mdb_env_set_mapsize(self->env, map_bytes);
        code = mdb_env_open(self->env, directory, flags | MDB_NOTLS, 0666);
        if (!code)
            return mdb_txn_begin(self->env, NULL, flags & MDB_RDONLY, &self->transaction);
        close_environment(self);
        if ((code != ENOMEM && code != EINVAL) || map_bytes <= SMALLEST_MAP_BYTES)
            return code;
    }
}

/* Fails unless the database has our format, or has nothing at all. */
static bool check_format(struct lmdb_store *self, bool *empty, struct error *error)
{
    MDB_dbi table;
    MDB_stat counts;
    if (!check(mdb_dbi_open(self->transaction, NULL, 0, &table), error) ||
        !check(mdb_stat(self->transaction, table, &counts), error))
        return false;
    *empty = counts.ms_entries == 0;
    if (*empty)
        return true;

    MDB_val key = value_of(bytes_of_text(format_key)), value = {0};
    int code = mdb_dbi_open(self->transaction, format_table, 0, &table);
    if (!code)
        code = mdb_get(self->transaction, table, &key, &value);
    if (code != MDB_NOTFOUND && !check(code, error))
        return false;
    if (value.mv_size != sizeof(uint64_t))
        return error_set(error, "it is not a Replibed database");
    uint64_t format = bytes_get_u64(value.mv_data);
    return format == LMDB_STORE_FORMAT ||
           error_set(error, "it has format %" PRIu64 ", and this program reads format %d", format,
                     LMDB_STORE_FORMAT);
}

static int write_format(struct lmdb_store *self)
{
    uint8_t format[sizeof(uint64_t)];
    bytes_put_u64(format, LMDB_STORE_FORMAT);
    MDB_val key = value_of(bytes_of_text(format_key)), value = {sizeof format, format};
    MDB_dbi table;
    int code = mdb_dbi_open(self->transaction, format_table, MDB_CREATE, &table);
    return code ? code : mdb_put(self->transaction, table, &key, &value, 0);
}

static int open_tables(struct lmdb_store *self, unsigned flags)
{
    int code = 0;
    for (unsigned table = 0; !code && table < STORE_TABLE_COUNT; table++) {
        char name[16];
        snprintf(name, sizeof name, "table%u", table);
        code = mdb_dbi_open(self->transaction, name, flags, &self->tables[table]);
    }
    return code;
}

static bool open_writer(struct lmdb_store *self, const char *directory, struct error *error)
{
    if (!file_make_directories(directory, error))
        return false;
    self->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (self->directory < 0 || flock(self->directory, LOCK_EX | LOCK_NB))
        return errno == EWOULDBLOCK ? error_set(error, "another node is using it")
                                    : check(errno, error);

    bool empty;
    if (!check(open_environment(self, directory, 0), error) || !check_format(self, &empty, error) ||
        !check(empty ? write_format(self) : 0, error) ||
        !check(open_tables(self, empty ? MDB_CREATE : 0), error))
        return false;
    /* Handles of tables last only if their transaction commits, even with nothing in it. */
    self->written = true;
    end_transaction(self);
    if (!check(self->failure, error))
        return false;
    return !empty ||
           (check(fsync(self->directory) ? errno : 0, error) && file_sync_parent(directory, error));
}

/* The first process to open a database locks out all others for a moment. If it is paused just
 * then, LMDB would wait for it for ever. */
static bool is_opener_stuck(const struct lmdb_store *self)
{
    int file = openat(self->directory, "lock.mdb", O_RDONLY | O_CLOEXEC);
    int64_t deadline_ns = clock_steady_ns() + OPENER_PATIENCE_NS;
    bool stuck = false;
    while (file >= 0 && !stuck) {
        struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_len = 1};
        if (fcntl(file, F_GETLK, &lock) || lock.l_type == F_UNLCK)
            break;
        stuck = clock_steady_ns() > deadline_ns;
        usleep(1000);
    }
    descriptor_close(&file);
    return stuck;
}

static bool open_reader(struct lmdb_store *self, const char *directory, struct error *error)
{
    struct stat data;
    self->read_only = true;
    self->directory = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (self->directory < 0 || fstatat(self->directory, "data.mdb", &data, 0))
        return errno == ENOENT || check(errno, error);
    if (data.st_size == 0)
        return true;

    bool empty;
    self->unlocked = is_opener_stuck(self);
    unsigned flags = MDB_RDONLY | (self->unlocked ? MDB_NOLOCK : 0);
    if (!check(open_environment(self, directory, flags), error) ||
        !check_format(self, &empty, error))
        return false;
    if (empty)
        close_environment(self);
    return empty || check(open_tables(self, 0), error);
}

static struct store *open_store(const char *directory,
                                bool (*opener)(struct lmdb_store *, const char *, struct error *),
                                struct error *error)
{
    struct lmdb_store *self = NEW(NULL, struct lmdb_store);
    self->store =
        (struct store){lmdb_get, lmdb_seek, lmdb_put, lmdb_remove, lmdb_commit, lmdb_close};
    self->directory = -1;
    if (opener(self, directory, error))
        return &self->store;
    error_wrap(error, "open database %s", directory);
    lmdb_close(&self->store);
    return NULL;
}

struct store *lmdb_store_open(const char *directory, struct error *error)
{
    return open_store(directory, open_writer, error);
}

struct store *lmdb_store_open_read_only(const char *directory, struct error *error)
{
    return open_store(directory, open_reader, error);
}
