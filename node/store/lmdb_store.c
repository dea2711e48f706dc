/* Reads, writes and commits. lmdb_open.c has the rest. */
#include "node/store/lmdb_store.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "node/store/lmdb_guard.h"
#include "node/store/lmdb_pages.h"
#include "node/store/lmdb_state.h"

/* A search for the first row at or after a key. */
struct lookup {
    struct lmdb_store *self;
    unsigned table;
    struct bytes from;
    bool wants_equal; /* and has no use for the value of any other */
    bool is_found, is_equal;
    struct bytes key, stored;
};

static struct lmdb_store *lmdb_of(struct store *store)
{
    return CONTAINER_OF(store, struct lmdb_store, store);
}

static void note_damage(struct lmdb_store *self, const char *what)
{
    if (!self->has_failed)
        store_damaged(&self->failure, "%s", what);
    self->has_failed = true;
}

bool lmdb_succeeded(struct lmdb_store *self, int code)
{
    if (code == MDB_CORRUPTED || code == MDB_PAGE_NOTFOUND || code == MDB_CURSOR_FULL ||
        code == MDB_INCOMPATIBLE || code == MDB_BAD_TXN || code == MDB_BAD_DBI)
        note_damage(self, mdb_strerror(code));
    if (code && code != MDB_NOTFOUND && !self->has_failed)
        self->has_failed = !error_set(&self->failure, "database: %s", mdb_strerror(code));
    return !code;
}

bool lmdb_guarded(struct lmdb_store *self, void (*call)(void *context), void *context)
{
    if (!guard_read(call, context))
        note_damage(self, "a page is past the end of " LMDB_DATA_FILE ", unreadable or malformed");
    return !self->has_failed;
}

/* Puts the cursor on the row. */
static void position(struct lookup *lookup)
{
    struct lmdb_store *self = lookup->self;
    MDB_dbi table = self->tables[lookup->table];
    MDB_stat unused;
    /* mdb_stat finds the table's root, so that no fault comes while the cursor is half made. */
    if ((!self->transaction &&
         !lmdb_succeeded(self, mdb_txn_begin(self->env, NULL, 0, &self->transaction))) ||
        !lmdb_succeeded(self, mdb_stat(self->transaction, table, &unused)) ||
        !lmdb_succeeded(self, mdb_cursor_open(self->transaction, table, &self->cursor)))
        return;
    MDB_val key = lmdb_value_of(lookup->from), value;
    int code = mdb_cursor_get(self->cursor, &key, &value, key.mv_size ? MDB_SET_RANGE : MDB_FIRST);
    lookup->is_found = lmdb_succeeded(self, code);
    if (!lookup->is_found)
        return;
    lookup->key = lmdb_bytes_of(key);
    lookup->stored = lmdb_bytes_of(value);
    int order = key.mv_size > STORE_MAX_KEY_BYTES ? -1 : bytes_compare(lookup->key, lookup->from);
    lookup->is_equal = order == 0;
    if (order < 0 || key.mv_size == 0)
        note_damage(self, "its keys are out of order");
}

/* A search that a damaged key has led astray ends beside that key, or between the wrong two. */
static void check_gap(const struct lookup *lookup)
{
    struct lmdb_store *self = lookup->self;
    MDB_val key, value;
    int code = mdb_cursor_get(self->cursor, &key, &value, lookup->is_found ? MDB_PREV : MDB_LAST);
    if (!lmdb_succeeded(self, code)) {
        if (!lookup->is_found && self->seal.tallies[lookup->table].count > 0)
            note_damage(self, "a table has lost its rows");
    } else if (!row_key_is_sound(lookup->table, lmdb_bytes_of(key), lmdb_bytes_of(value))) {
        self->has_failed = !row_damaged(lookup->table, lmdb_bytes_of(key), &self->failure);
    } else if (bytes_compare(lmdb_bytes_of(key), lookup->from) >= 0) {
        note_damage(self, "its keys are out of order");
    }
}

/* So that a page that is not there faults under the guard, and not in the caller. */
static void touch(struct bytes bytes, size_t page_size)
{
    for (size_t at = 0; at < bytes.size; at += page_size)
        (void)*(const volatile uint8_t *)&bytes.data[MIN(at + page_size, bytes.size) - 1];
}

static void read_row(void *context)
{
    struct lookup *lookup = context;
    struct lmdb_store *self = lookup->self;
    position(lookup);
    bool is_wanted = lookup->is_equal || (lookup->is_found && !lookup->wants_equal);
    if (self->has_failed)
        return;
    if (!seal_covers(&self->seal, lookup->table)) {
        if (is_wanted)
            touch(lookup->stored, self->page_size);
        return;
    }
    if (lookup->is_found &&
        !(is_wanted ? row_is_sound : row_key_is_sound)(lookup->table, lookup->key, lookup->stored))
        self->has_failed = !row_damaged(lookup->table, lookup->key, &self->failure);
    else if (!lookup->is_equal)
        check_gap(lookup);
    if (is_wanted)
        lookup->stored.size -= ROW_TRAILER_BYTES;
}

static bool look_up(struct lookup *lookup, void (*reader)(void *lookup))
{
    struct lmdb_store *self = lookup->self;
    assert(lookup->table < STORE_TABLE_COUNT);
    return !self->has_failed && self->env && lmdb_guarded(self, reader, lookup);
}

static void close_cursor(struct lmdb_store *self)
{
    if (self->cursor)
        mdb_cursor_close(self->cursor);
    self->cursor = NULL;
}

static bool lmdb_get(struct store *store, unsigned table, struct bytes key, struct bytes *value)
{
    struct lookup lookup = {lmdb_of(store), table, key, .wants_equal = true};
    bool is_there = key.size && look_up(&lookup, read_row) && lookup.is_equal;
    close_cursor(lookup.self);
    if (is_there)
        *value = lookup.stored;
    return is_there;
}

static bool lmdb_seek(struct store *store, unsigned table, struct bytes from, struct bytes *key,
                      struct bytes *value)
{
    struct lookup lookup = {lmdb_of(store), table, .from = from};
    bool is_there = look_up(&lookup, read_row) && lookup.is_found;
    close_cursor(lookup.self);
    if (is_there) {
        *key = lookup.key;
        *value = lookup.stored;
    }
    return is_there;
}

static bool is_mapped(const struct lmdb_store *self, const uint8_t *address)
{
    return (uintptr_t)address - (uintptr_t)self->map.data < self->map.size;
}

/* To free a value's own pages, LMDB asks the first of them which they are. Bulk data that was found
 * damaged is removed like any other, so its header is first made right. */
static void mend_run(struct lmdb_store *self, struct bytes value)
{
    struct page_header header;
    size_t offset = (size_t)(value.data - self->map.data) - sizeof header;
    if (offset % self->page_size)
        return;
    header = (struct page_header){.number = offset / self->page_size, .flags = PAGE_RUN};
    header.run = (uint32_t)((sizeof header + value.size - 1) / self->page_size + 1);
    const struct page_header *old = (const void *)(self->map.data + offset);
    int file;
    if ((old->number != header.number || old->flags != header.flags || old->run != header.run) &&
        lmdb_succeeded(self, mdb_env_get_fd(self->env, &file)) &&
        pwrite(file, &header, sizeof header, (off_t)offset) != sizeof header)
        lmdb_succeeded(self, errno ? errno : EIO);
}

/* Finds where a write will go, and takes leave of the row that is there. That row need not be
 * sound, so a write can replace a damaged one. */
static void prepare_write(void *context)
{
    struct lookup *lookup = context;
    struct lmdb_store *self = lookup->self;
    position(lookup);
    if (lookup->is_found && is_mapped(self, lookup->key.data)) {
        /* LMDB copies the leaf by the sizes in its header. */
        size_t number = (size_t)(lookup->key.data - self->map.data) / self->page_size;
        const void *leaf = self->map.data + number * self->page_size;
        if (!page_header_is_sound(leaf, number, self->page_size))
            note_damage(self, "a page is malformed");
    }
    if (!lookup->is_equal || self->has_failed)
        return;
    if (seal_covers(&self->seal, lookup->table))
        tally_remove(&self->seal.tallies[lookup->table], lookup->stored);
    else if (is_mapped(self, lookup->stored.data))
        mend_run(self, lookup->stored);
}

/* The lookup before it has ruled out these two answers. */
static void end_write(struct lmdb_store *self, int code)
{
    guard_writing(false);
    self->written |=
        lmdb_succeeded(self, code == MDB_NOTFOUND || code == MDB_KEYEXIST ? MDB_CORRUPTED : code);
}

static void put_row(struct lmdb_store *self, unsigned table, struct bytes key, struct bytes value,
                    bool with_trailer)
{
    if (!lmdb_succeeded(self, self->read_only ? EROFS : 0) ||
        !lmdb_succeeded(self, key.size && key.size <= STORE_MAX_KEY_BYTES ? 0 : MDB_BAD_VALSIZE))
        return;
    /* The caller's bytes may lie in a page that the write will move, so it works on copies. */
    struct buffer *copies = &self->copies;
    copies->size = 0;
    buffer_append(copies, key.data, key.size);
    buffer_append(copies, value.data, value.size);
    if (with_trailer)
        row_put_trailer(buffer_extend(copies, ROW_TRAILER_BYTES), table, key, value);
    MDB_val name = {key.size, copies->data},
            data = {copies->size - key.size, copies->data + key.size};
    struct lookup lookup = {self, table, .from = key};
    if (look_up(&lookup, prepare_write)) {
        if (with_trailer)
            tally_add(&self->seal.tallies[table], lmdb_bytes_of(data));
        guard_writing(true);
        /* Appending fills pages to the brim. */
        end_write(self,
                  mdb_cursor_put(self->cursor, &name, &data, lookup.is_found ? 0 : MDB_APPEND));
    }
    close_cursor(self);
}

static void lmdb_put(struct store *store, unsigned table, struct bytes key, struct bytes value)
{
    put_row(lmdb_of(store), table, key, value, seal_covers(&lmdb_of(store)->seal, table));
}

static void lmdb_remove(struct store *store, unsigned table, struct bytes key)
{
    struct lmdb_store *self = lmdb_of(store);
    struct lookup lookup = {self, table, .from = key};
    if (lmdb_succeeded(self, self->read_only ? EROFS : 0) && key.size &&
        look_up(&lookup, prepare_write) && lookup.is_equal) {
        guard_writing(true);
        end_write(self, mdb_cursor_del(self->cursor, 0));
    }
    close_cursor(self);
}

/* It waits for the first commit, because until then the core may still refuse the database. */
static void migrate_from_format_1(struct lmdb_store *self)
{
    for (unsigned table = 0; table < STORE_TABLE_COUNT; table++) {
        struct store_walk walk = {.store = &self->store, .table = table};
        while (!(self->unsealed_tables >> table & 1) && store_next(&walk))
            put_row(self, table, walk.key, walk.value, true);
    }
    self->seal.format = LMDB_STORE_FORMAT;
    self->seal.unsealed_tables = self->unsealed_tables;
    self->written = true;
}

static bool put_format(struct lmdb_store *self, const char *name, struct bytes bytes)
{
    MDB_val key = lmdb_value_of(bytes_of_text(name)), value = lmdb_value_of(bytes);
    int code = mdb_put(self->transaction, self->format_table, &key, &value, 0);
    return lmdb_succeeded(self, code == MDB_NOTFOUND ? MDB_CORRUPTED : code);
}

static void write_out(struct lmdb_store *self)
{
    uint8_t version[sizeof(uint64_t)], seal[SEAL_BYTES];
    bytes_put_u64(version, self->seal.format);
    seal_encode(&self->seal, seal);
    /* A reader that was killed would keep its pages from reuse for ever. */
    mdb_reader_check(self->env, NULL);
    if ((self->transaction ||
         lmdb_succeeded(self, mdb_txn_begin(self->env, NULL, 0, &self->transaction))) &&
        put_format(self, FORMAT_VERSION_KEY, bytes_of(version, sizeof version)) &&
        put_format(self, FORMAT_SEAL_KEY, bytes_of(seal, sizeof seal))) {
        int code = mdb_txn_commit(self->transaction);
        self->transaction = NULL;
        lmdb_succeeded(self, code == MDB_NOTFOUND ? MDB_CORRUPTED : code);
    }
}

static void end_transaction(struct lmdb_store *self)
{
    if (self->seal.format == 1 && !self->has_failed)
        migrate_from_format_1(self);
    guard_writing(true);
    if (self->written && !self->has_failed)
        write_out(self);
    if (self->transaction)
        mdb_txn_abort(self->transaction);
    guard_writing(false);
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
    if (self->has_failed)
        *error = self->failure;
    return !self->has_failed;
}

void lmdb_close_environment(struct lmdb_store *self)
{
    guard_writing(true);
    if (self->transaction)
        mdb_txn_abort(self->transaction);
    if (self->env)
        mdb_env_close(self->env);
    guard_writing(false);
    guard_watch((struct bytes){0});
    self->transaction = NULL;
    self->env = NULL;
}

static void lmdb_close(struct store *store)
{
    struct lmdb_store *self = lmdb_of(store);
    lmdb_close_environment(self);
    descriptor_close(&self->directory);
    buffer_free(&self->copies);
    memory_free(NULL, self);
}

struct lmdb_store *lmdb_new(void)
{
    struct lmdb_store *self = NEW(NULL, struct lmdb_store);
    self->store =
        (struct store){lmdb_get, lmdb_seek, lmdb_put, lmdb_remove, lmdb_commit, lmdb_close};
    self->directory = -1;
    return self;
}
