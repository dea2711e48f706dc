/* All tables share one treap, whose priorities are hashes of the keys. It holds the present state.
 * A second treap holds the committed entries that pending writes have displaced, so a commit only
 * has to free those. */
#include "node/store/memory_store.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "base/table.h"

struct entry {
    struct entry *left, *right;
    uint64_t transaction; /* the one that wrote it */
    uint32_t priority, value_size;
    uint16_t key_size;
    uint8_t table;
    bool fails_checksum;
    uint8_t bytes[]; /* the key, and then the value */
};

struct memory_database {
    struct allocator *allocator;
    struct entry *present, *displaced;
    uint64_t transaction;    /* the one that is not committed yet */
    unsigned failing_commit; /* counts down to the one that fails; 0 if none will */
    bool open, written;
    bool was_damaged; /* some entry may fail its checksum */
};

struct memory_store {
    struct store store;
    struct memory_database *database;
    bool read_only;
    int failure;
};

static struct bytes key_of(const struct entry *entry)
{
    return bytes_of(entry->bytes, entry->key_size);
}

static struct bytes value_of(const struct entry *entry)
{
    return bytes_of(entry->bytes + entry->key_size, entry->value_size);
}

static int compare(const struct entry *entry, unsigned table, struct bytes key)
{
    return entry->table != table ? COMPARE(entry->table, table) : bytes_compare(key_of(entry), key);
}

/* The key must not be in the treap. */
static void attach(struct entry **link, struct entry *entry)
{
    struct bytes key = key_of(entry);
    while (*link && (*link)->priority >= entry->priority)
        link = compare(*link, entry->table, key) > 0 ? &(*link)->left : &(*link)->right;

    struct entry **lesser = &entry->left, **greater = &entry->right;
    for (struct entry *rest = *link; rest;) {
        if (compare(rest, entry->table, key) < 0) {
            *lesser = rest;
            lesser = &rest->right;
            rest = rest->right;
        } else {
            *greater = rest;
            greater = &rest->left;
            rest = rest->left;
        }
    }
    *lesser = *greater = NULL;
    *link = entry;
}

/* Takes out the entry that `link` points to. */
static struct entry *detach(struct entry **link)
{
    struct entry *entry = *link, *lesser = entry->left, *greater = entry->right;
    while (lesser && greater) {
        if (lesser->priority >= greater->priority) {
            *link = lesser;
            link = &lesser->right;
            lesser = lesser->right;
        } else {
            *link = greater;
            link = &greater->left;
            greater = greater->left;
        }
    }
    *link = lesser ? lesser : greater;
    return entry;
}

/* The first entry at or after the key, leaving out those that one transaction wrote. */
static const struct entry *first_from(const struct entry *entry, unsigned table, struct bytes key,
                                      uint64_t hidden)
{
    for (; entry; entry = entry->right) {
        int order = compare(entry, table, key);
        const struct entry *earlier =
            order > 0 ? first_from(entry->left, table, key, hidden) : NULL;
        if (earlier)
            return earlier;
        if (order >= 0 && entry->transaction != hidden)
            return entry;
    }
    return NULL;
}

static void free_entries(struct allocator *allocator, struct entry *entry)
{
    if (!entry)
        return;
    free_entries(allocator, entry->left);
    free_entries(allocator, entry->right);
    memory_free(allocator, entry);
}

static struct entry *new_entry(const struct memory_database *database, unsigned table,
                               struct bytes key, struct bytes value)
{
    struct entry *entry =
        memory_resize(database->allocator, NULL, sizeof *entry + key.size + value.size);
    *entry = (struct entry){.transaction = database->transaction,
                            .priority = (uint32_t)hash_bytes(table, key.data, key.size),
                            .value_size = (uint32_t)value.size,
                            .key_size = (uint16_t)key.size,
                            .table = (uint8_t)table};
    memcpy(entry->bytes, key.data, key.size);
    if (value.size)
        memcpy(entry->bytes + key.size, value.data, value.size);
    return entry;
}

static void displace(struct memory_database *database, unsigned table, struct bytes key)
{
    struct entry **link = &database->present;
    for (int order; *link && (order = compare(*link, table, key));)
        link = order > 0 ? &(*link)->left : &(*link)->right;
    if (!*link)
        return;
    struct entry *entry = detach(link);
    if (entry->transaction == database->transaction)
        memory_free(database->allocator, entry);
    else
        attach(&database->displaced, entry);
    database->written = true;
}

static void drop_pending(struct memory_database *database, struct entry **link)
{
    if (!*link)
        return;
    drop_pending(database, &(*link)->left);
    drop_pending(database, &(*link)->right);
    if ((*link)->transaction == database->transaction)
        memory_free(database->allocator, detach(link));
}

static void roll_back(struct memory_database *database)
{
    if (database->written)
        drop_pending(database, &database->present);
    while (database->displaced)
        attach(&database->present, detach(&database->displaced));
    database->written = false;
}

static struct memory_store *memory_of(struct store *store)
{
    return CONTAINER_OF(store, struct memory_store, store);
}

static const struct entry *find(const struct memory_store *self, unsigned table, struct bytes from)
{
    const struct memory_database *database = self->database;
    assert(table < STORE_TABLE_COUNT);
    const struct entry *entry =
        first_from(database->present, table, from, self->read_only ? database->transaction : 0);
    const struct entry *old =
        self->read_only ? first_from(database->displaced, table, from, 0) : NULL;
    if (old && (!entry || compare(old, entry->table, key_of(entry)) < 0))
        entry = old;
    return !self->failure && entry && entry->table == table ? entry : NULL;
}

static bool is_sound(struct memory_store *self, const struct entry *entry)
{
    if (entry->fails_checksum)
        self->failure = EBADMSG;
    return !entry->fails_checksum;
}

static bool memory_seek(struct store *store, unsigned table, struct bytes from, struct bytes *key,
                        struct bytes *value)
{
    const struct entry *entry = find(memory_of(store), table, from);
    if (!entry || !is_sound(memory_of(store), entry))
        return false;
    *key = key_of(entry);
    *value = value_of(entry);
    return true;
}

static bool memory_get(struct store *store, unsigned table, struct bytes key, struct bytes *value)
{
    const struct entry *entry = find(memory_of(store), table, key);
    if (!entry || bytes_compare(key_of(entry), key) || !is_sound(memory_of(store), entry))
        return false;
    *value = value_of(entry);
    return true;
}

static bool may_write(struct memory_store *self, unsigned table)
{
    assert(table < STORE_TABLE_COUNT);
    if (self->read_only)
        self->failure = EROFS;
    return !self->failure;
}

static void memory_put(struct store *store, unsigned table, struct bytes key, struct bytes value)
{
    struct memory_store *self = memory_of(store);
    if (!may_write(self, table))
        return;
    if (!key.size || key.size > STORE_MAX_KEY_BYTES || value.size > UINT32_MAX) {
        self->failure = EINVAL;
        return;
    }
    /* Copied first, because the bytes may be those of the entry that it replaces. */
    struct entry *entry = new_entry(self->database, table, key, value);
    displace(self->database, table, key_of(entry));
    attach(&self->database->present, entry);
    self->database->written = true;
}

static void memory_remove(struct store *store, unsigned table, struct bytes key)
{
    struct memory_store *self = memory_of(store);
    if (may_write(self, table))
        displace(self->database, table, key);
}

static bool memory_commit(struct store *store, struct error *error)
{
    struct memory_store *self = memory_of(store);
    struct memory_database *database = self->database;
    if (!self->read_only && !self->failure && database->written) {
        if (database->failing_commit && --database->failing_commit == 0) {
            self->failure = ENOSPC;
        } else {
            free_entries(database->allocator, database->displaced);
            database->displaced = NULL;
            database->transaction++;
            database->written = false;
        }
    }
    if (self->failure == EBADMSG)
        return store_damaged(error, "a row fails its checksum");
    return !self->failure || error_errno(error, self->failure, "database");
}

static void memory_close(struct store *store)
{
    struct memory_store *self = memory_of(store);
    if (!self->read_only) {
        roll_back(self->database);
        self->database->open = false;
    }
    memory_free(self->database->allocator, self);
}

static struct store *open_store(struct memory_database *database, bool read_only)
{
    struct memory_store *self = NEW(database->allocator, struct memory_store);
    self->store = (struct store){memory_get,    memory_seek,   memory_put,
                                 memory_remove, memory_commit, memory_close};
    self->database = database;
    self->read_only = read_only;
    return &self->store;
}

static bool has_damage(const struct entry *entry)
{
    return entry && (entry->fails_checksum || has_damage(entry->left) || has_damage(entry->right));
}

struct store *memory_store_open(struct memory_database *database)
{
    assert(!database->open);
    database->open = true;
    struct store *store = open_store(database, false);
    if (database->was_damaged && has_damage(database->present))
        memory_of(store)->failure = EBADMSG;
    return store;
}

struct store *memory_store_open_read_only(struct memory_database *database)
{
    return open_store(database, true);
}

struct memory_database *memory_database_new(struct allocator *allocator)
{
    struct memory_database *database = NEW(allocator, struct memory_database);
    database->allocator = allocator;
    database->transaction = 1;
    return database;
}

static void copy_entries(struct memory_database *to, const struct entry *entry, uint64_t hidden)
{
    if (!entry)
        return;
    if (entry->transaction != hidden) {
        struct entry *copy = new_entry(to, entry->table, key_of(entry), value_of(entry));
        copy->fails_checksum = entry->fails_checksum;
        to->was_damaged |= entry->fails_checksum;
        attach(&to->present, copy);
    }
    copy_entries(to, entry->left, hidden);
    copy_entries(to, entry->right, hidden);
}

struct memory_database *memory_database_copy(struct allocator *allocator,
                                             const struct memory_database *database)
{
    struct memory_database *copy = memory_database_new(allocator);
    copy_entries(copy, database->present, database->transaction);
    copy_entries(copy, database->displaced, 0);
    copy->transaction++;
    return copy;
}

void memory_database_free(struct memory_database *database)
{
    if (!database)
        return;
    assert(!database->open);
    free_entries(database->allocator, database->present);
    memory_free(database->allocator, database);
}

void memory_database_fail_commit(struct memory_database *database, unsigned spared)
{
    database->failing_commit = spared + 1;
}

static bool spoil(struct entry *entry, const struct damage *damage)
{
    if (!entry)
        return false;
    bool is_hit = damage->kind != DAMAGE_ROW ||
                  (entry->value_size > 0 && compare(entry, damage->table, damage->key) == 0);
    if (is_hit && damage->kind == DAMAGE_ROW)
        entry->bytes[entry->key_size + entry->value_size - 1]++;
    entry->fails_checksum |= is_hit && (damage->kind != DAMAGE_ROW || damage->is_sealed);
    is_hit |= spoil(entry->left, damage);
    return spoil(entry->right, damage) || is_hit;
}

bool memory_database_damage(struct memory_database *database, const struct damage *damage,
                            struct error *error)
{
    database->was_damaged = true;
    bool is_hit = spoil(database->displaced, damage);
    return spoil(database->present, damage) || is_hit ||
           error_set(error, "its database has nothing to damage");
}
