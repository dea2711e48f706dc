/* Opening a database, and making one. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "node/store/lmdb_guard.h"
#include "node/store/lmdb_pages.h"
#include "node/store/lmdb_scan.h"
#include "node/store/lmdb_state.h"
#include "node/store/lmdb_store.h"

/* The map takes address space only. Where that is limited, it is halved until it fits. */
#define LARGEST_MAP_BYTES (SIZE_MAX > UINT32_MAX ? 4 * MIB * MIB : 1024 * MIB)
#define SMALLEST_MAP_BYTES (64 * MIB)
#define OPENER_PATIENCE_NS (200 * MILLISECOND)
#define LOCK_MAGIC 0xBEEFC0DE

static bool check(int code, struct error *error)
{
    return !code || error_set(error, "%s", mdb_strerror(code));
}

static void on_assertion(MDB_env *env, const char *text)
{
    (void)env, (void)text;
    guard_trip();
}

static int open_environment(struct lmdb_store *self, const char *path, unsigned flags)
{
    guard_install();
    for (size_t map_bytes = LARGEST_MAP_BYTES;; map_bytes /= 2) {
        int code = mdb_env_create(&self->env);
        if (code)
            return code;
        mdb_env_set_assert(self->env, on_assertion);
        mdb_env_set_maxdbs(self->env, STORE_TABLE_COUNT + 1);
        mdb_env_set_mapsize(self->env, map_bytes);
        code = mdb_env_open(self->env, path, flags | MDB_NOTLS, 0666);
        if (!code)
            return mdb_txn_begin(self->env, NULL, flags & MDB_RDONLY, &self->transaction);
        lmdb_close_environment(self);
        if ((code != ENOMEM && code != EINVAL) || map_bytes <= SMALLEST_MAP_BYTES)
            return code;
    }
}

static int open_tables(struct lmdb_store *self, unsigned flags)
{
    int code = 0;
    for (unsigned table = 0; !code && table < STORE_TABLE_COUNT; table++)
        code = mdb_dbi_open(self->transaction, seal_table_name(table), flags, &self->tables[table]);
    return code == MDB_NOTFOUND ? MDB_CORRUPTED : code;
}

static struct bytes get_format(struct lmdb_store *self, const char *name)
{
    MDB_val key = lmdb_value_of(bytes_of_text(name)), value = {0};
    lmdb_succeeded(self, mdb_get(self->transaction, self->format_table, &key, &value));
    return lmdb_bytes_of(value);
}

/* LMDB does not tell where its map is, but a page knows its own number. */
static void find_map(struct lmdb_store *self, const uint8_t *within)
{
    MDB_envinfo info;
    if (self->page_size > (size_t)sysconf(_SC_PAGESIZE) || mdb_env_info(self->env, &info))
        return;
    const uint8_t *page = within - (uintptr_t)within % self->page_size;
    size_t number = ((const struct page_header *)(const void *)page)->number;
    if (!lmdb_succeeded(self, number > info.me_last_pgno ? MDB_CORRUPTED : 0))
        return;
    self->map = bytes_of(page - number * self->page_size, info.me_mapsize);
    guard_watch(self->map);
}

static void read_format(void *context)
{
    struct lmdb_store *self = context;
    MDB_stat counts;
    int code = mdb_dbi_open(self->transaction, FORMAT_TABLE, 0, &self->format_table);
    if (code == MDB_NOTFOUND && open_tables(self, 0) != 0) {
        self->has_failed = !error_set(&self->failure, "it is not a Replibed database");
        return;
    }
    if (!lmdb_succeeded(self, code == MDB_NOTFOUND ? MDB_CORRUPTED : code) ||
        !lmdb_succeeded(self, mdb_env_stat(self->env, &counts)))
        return;
    self->page_size = counts.ms_psize;
    struct bytes version = get_format(self, FORMAT_VERSION_KEY);
    struct bytes seal = get_format(self, FORMAT_SEAL_KEY);
    self->has_failed = self->has_failed || !seal_decode(&self->seal, version, seal, &self->failure);
    if (!self->has_failed && lmdb_succeeded(self, open_tables(self, 0)))
        find_map(self, version.data);
}

static bool attach(struct lmdb_store *self, const char *directory, unsigned flags,
                   struct error *error)
{
    if (!check(open_environment(self, directory, flags), error))
        return false;
    if (!lmdb_guarded(self, read_format, self))
        *error = self->failure;
    return !self->has_failed;
}

/* Handles of tables last only if their transaction commits, even with nothing in it. */
static int keep_handles(struct lmdb_store *self)
{
    int code = mdb_txn_commit(self->transaction);
    self->transaction = NULL;
    return code;
}

/* Format 1 made its files in place, so a first start that was cut short left an empty one. */
static bool never_committed(int directory)
{
    struct lock_header header;
    int file = openat(directory, LMDB_LOCK_FILE, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno == ENOENT;
    bool is_read = read(file, &header, sizeof header) == sizeof header;
    descriptor_close(&file);
    return is_read && header.magic == LOCK_MAGIC && header.last_transaction == 0;
}

/* A database gets its name only when it is whole, and its lock file after that. */
static bool look_for_database(int directory, bool *is_absent, struct error *error)
{
    struct stat data;
    *is_absent = true;
    if (fstatat(directory, LMDB_DATA_FILE, &data, 0))
        return errno == ENOENT || check(errno, error);
    if (data.st_size > 0)
        return pages_check_header(directory, is_absent, error);
    return never_committed(directory) || store_damaged(error, LMDB_DATA_FILE " is empty");
}

int lmdb_store_lock(const char *directory, struct error *error)
{
    int lock = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) == 0)
        return lock;
    if (errno == EWOULDBLOCK)
        error_set(error, "another node is using it");
    else
        check(errno, error);
    descriptor_close(&lock);
    return -1;
}

struct store *lmdb_draft_open(const char *directory, unsigned unsealed_tables, struct error *error)
{
    struct lmdb_store *self = lmdb_new();
    struct buffer path = {0};
    buffer_printf(&path, "%s/" LMDB_DRAFT_FILE, directory);
    unlink(buffer_text(&path));
    int code = open_environment(self, buffer_text(&path), MDB_NOSUBDIR | MDB_NOLOCK);
    buffer_free(&path);
    self->seal = (struct seal){.format = LMDB_STORE_FORMAT, .unsealed_tables = unsealed_tables};
    self->page_size = (size_t)sysconf(_SC_PAGESIZE);
    self->written = true;
    if (check(code, error) &&
        check(mdb_dbi_open(self->transaction, FORMAT_TABLE, MDB_CREATE, &self->format_table),
              error) &&
        check(open_tables(self, MDB_CREATE), error) && self->store.commit(&self->store, error))
        return &self->store;
    self->store.close(&self->store);
    return NULL;
}

bool lmdb_draft_install(int directory, struct error *error)
{
    /* The lock file has the number of the old database's last commit. */
    bool is_done = (unlinkat(directory, LMDB_LOCK_FILE, 0) == 0 || errno == ENOENT) &&
                   renameat(directory, LMDB_DRAFT_FILE, directory, LMDB_DATA_FILE) == 0 &&
                   fsync(directory) == 0;
    return is_done || check(errno, error);
}

void lmdb_draft_discard(int directory)
{
    if (faccessat(directory, LMDB_DRAFT_FILE, F_OK, 0) == 0)
        unlinkat(directory, LMDB_DRAFT_FILE, 0);
}

static bool create(struct lmdb_store *self, const char *directory, struct error *error)
{
    struct store *draft = lmdb_draft_open(directory, self->unsealed_tables, error);
    if (draft)
        draft->close(draft);
    return draft && lmdb_draft_install(self->directory, error);
}

/* Whoever installed the database may have been killed before its name was durable. */
static bool secure_name(const struct lmdb_store *self, const char *directory, struct error *error)
{
    return check(fsync(self->directory) ? errno : 0, error) && file_sync_parent(directory, error);
}

static bool open_writer(struct lmdb_store *self, const char *directory, struct error *error)
{
    bool is_absent;
    struct scan scan = {0};
    if (!file_make_directories(directory, error) ||
        (self->directory = lmdb_store_lock(directory, error)) < 0 ||
        !look_for_database(self->directory, &is_absent, error) ||
        !(is_absent ? create(self, directory, error) : lmdb_scan(self->directory, &scan, error)))
        return false;
    lmdb_draft_discard(self->directory);
    if (!secure_name(self, directory, error) || !attach(self, directory, 0, error))
        return false;
    if (scan.row_count == 0 && self->seal.format == LMDB_STORE_FORMAT)
        self->seal.unsealed_tables = self->unsealed_tables;
    return check(keep_handles(self), error);
}

/* The first process to open a database locks out all others for a moment. If it is paused just
 * then, LMDB would wait for it for ever. */
static bool is_opener_stuck(const struct lmdb_store *self)
{
    int file = openat(self->directory, LMDB_LOCK_FILE, O_RDONLY | O_CLOEXEC);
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
    bool is_absent;
    self->read_only = true;
    self->directory = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (self->directory < 0)
        return errno == ENOENT || check(errno, error);
    if (!look_for_database(self->directory, &is_absent, error))
        return false;
    if (is_absent)
        return true;
    self->unlocked = is_opener_stuck(self);
    return attach(self, directory, MDB_RDONLY | (self->unlocked ? MDB_NOLOCK : 0), error);
}

/* The reader's transaction keeps the pages of later commits from reuse too. If it could not be
 * begun, the scan can say better why. */
static bool open_checked(struct lmdb_store *self, const char *directory, struct error *error)
{
    bool is_open = open_reader(self, directory, error);
    if (is_open ? !self->env : !self->has_failed)
        return is_open;
    return lmdb_scan(self->directory, &(struct scan){0}, error) && is_open;
}

static struct store *open_store(const char *directory, unsigned unsealed_tables,
                                bool (*opener)(struct lmdb_store *, const char *, struct error *),
                                struct error *error)
{
    struct lmdb_store *self = lmdb_new();
    self->unsealed_tables = unsealed_tables;
    if (opener(self, directory, error))
        return &self->store;
    error_wrap(error, "open database %s", directory);
    self->store.close(&self->store);
    return NULL;
}

struct store *lmdb_store_open_with(const char *directory, unsigned unsealed_tables,
                                   struct error *error)
{
    return open_store(directory, unsealed_tables, open_writer, error);
}

struct store *lmdb_store_open_read_only(const char *directory, struct error *error)
{
    return open_store(directory, 0, open_reader, error);
}

struct store *lmdb_store_open_checked(const char *directory, struct error *error)
{
    return open_store(directory, 0, open_checked, error);
}
