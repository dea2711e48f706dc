/* A capture reads nearly all of a database, so it is fetched whole, in few round trips. */
#include "harness/cluster/remote/remote.h"

#include <errno.h>

#include "node/store/memory_store.h"
#include "proto/message.h"

/* The memory store, with a close that frees its database too. */
struct copy {
    struct store store;
    struct memory_database *database;
    struct store *inner;
};

static struct store *inner_of(struct store *self)
{
    return CONTAINER_OF(self, struct copy, store)->inner;
}

static bool get(struct store *self, unsigned table, struct bytes key, struct bytes *value)
{
    return inner_of(self)->get(inner_of(self), table, key, value);
}

static bool seek(struct store *self, unsigned table, struct bytes from, struct bytes *key,
                 struct bytes *value)
{
    return inner_of(self)->seek(inner_of(self), table, from, key, value);
}

static void put(struct store *self, unsigned table, struct bytes key, struct bytes value)
{
    inner_of(self)->put(inner_of(self), table, key, value);
}

static void remove_key(struct store *self, unsigned table, struct bytes key)
{
    inner_of(self)->remove(inner_of(self), table, key);
}

static bool commit(struct store *self, struct error *error)
{
    return inner_of(self)->commit(inner_of(self), error);
}

static void close_copy(struct store *self)
{
    struct copy *copy = CONTAINER_OF(self, struct copy, store);
    copy->inner->close(copy->inner);
    memory_database_free(copy->database);
    memory_free(NULL, copy);
}

/* Trouble with a database does not cost the connection, as a reply's `error` would. */
static bool is_obeyed(const Access__Reply *reply, struct error *error)
{
    if (!reply->code)
        return true;
    error_set(error, "%.*s", (int)MIN(reply->data.len, sizeof error->message), reply->data.data);
    error->kind = reply->code == EBADMSG ? ERROR_DAMAGE : ERROR_SYSTEM;
    return false;
}

static bool fill(struct store *store, struct remote *remote, struct error *error)
{
    const Access__Request request = remote_request(ACCESS__VERB__READ_DATABASE);
    const Access__Reply *reply;
    do {
        if (!(reply = remote_call(remote, &request, error)) || !is_obeyed(reply, error))
            return false;
        for (size_t i = 0; i < reply->n_rows; i++) {
            const Access__Row *row = reply->rows[i];
            if (row->table >= STORE_TABLE_COUNT || !row->key.len ||
                row->key.len > STORE_MAX_KEY_BYTES)
                return error_set(error, "its host sent a malformed row");
            store->put(store, row->table, message_bytes(row->key), message_bytes(row->value));
        }
    } while (!reply->flag);
    return store->commit(store, error);
}

struct store *remote_open_store(struct remote *remote, struct error *error)
{
    struct copy *copy = NEW(NULL, struct copy);
    copy->store = (struct store){get, seek, put, remove_key, commit, close_copy};
    copy->database = memory_database_new(NULL);
    struct store *writer = memory_store_open(copy->database);
    bool is_whole = fill(writer, remote, error);
    writer->close(writer);
    copy->inner = memory_store_open_read_only(copy->database);
    if (is_whole)
        return &copy->store;
    close_copy(&copy->store);
    return NULL;
}

bool remote_damage(struct remote *remote, const struct damage *damage, struct error *error)
{
    Access__Request request = remote_request(ACCESS__VERB__DAMAGE_DATABASE);
    request.option = damage->kind;
    request.offset = damage->seed;
    request.handle = (int32_t)damage->table;
    request.data = message_field(damage->key);
    const Access__Reply *reply = remote_call(remote, &request, error);
    return reply && is_obeyed(reply, error);
}
