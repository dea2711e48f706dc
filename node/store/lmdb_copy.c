#include "node/store/lmdb_copy.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "node/store/lmdb_scan.h"
#include "node/store/lmdb_store.h"

/* LMDB keeps a transaction's pages in memory. */
#define BATCH_BYTES (16 * MIB)

struct copier {
    struct scan scan;
    struct store *draft;
    bool bears_damage;
    unsigned skipped_tables;
    uint64_t row_count, batch_bytes;
};

static void copy_row(struct scan *scan, unsigned table, struct bytes key, struct bytes value)
{
    struct copier *self = CONTAINER_OF(scan, struct copier, scan);
    if (self->skipped_tables >> table & 1)
        return;
    self->draft->put(self->draft, table, key, value);
    self->row_count++;
    self->batch_bytes += key.size + value.size;
    if (self->batch_bytes < BATCH_BYTES)
        return;
    struct error unused; /* the last commit reports it too */
    if (!self->draft->commit(self->draft, &unused))
        scan->take = NULL;
    self->batch_bytes = 0;
}

struct place {
    const char *path;
    int lock;
};

bool lmdb_give_access(int directory, const char *name, const struct stat *model,
                      struct error *error)
{
    int file = openat(directory, name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    bool is_done = file >= 0 && fchown(file, model->st_uid, model->st_gid) == 0 &&
                   fchmod(file, model->st_mode & 07777) == 0;
    if (!is_done)
        error_errno(error, errno, "give %s the owner and mode of the old one", name);
    descriptor_close(&file);
    return is_done;
}

/* Or whoever next reads the database would own it. With none, the node makes its own. */
static void make_lock_file(int directory, const struct stat *model)
{
    int file = openat(directory, LMDB_LOCK_FILE, O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file >= 0 && !lmdb_give_access(directory, LMDB_LOCK_FILE, model, &(struct error){0}))
        unlinkat(directory, LMDB_LOCK_FILE, 0);
    descriptor_close(&file);
}

static bool copy(struct copier *self, int from, struct place to, unsigned unsealed_tables,
                 struct error *error)
{
    struct stat old;
    if (fstatat(from, LMDB_DATA_FILE, &old, 0))
        return error_errno(error, errno, "look at " LMDB_DATA_FILE);
    self->scan.take = copy_row;
    self->draft = lmdb_draft_open(to.path, unsealed_tables, error);
    bool is_whole = self->draft && lmdb_give_access(to.lock, LMDB_DRAFT_FILE, &old, error) &&
                    (lmdb_scan(from, &self->scan, error) ||
                     (self->bears_damage && error->kind == ERROR_DAMAGE)) &&
                    self->draft->commit(self->draft, error);
    if (self->draft)
        self->draft->close(self->draft);
    is_whole = is_whole && lmdb_draft_install(to.lock, error);
    if (is_whole)
        make_lock_file(to.lock, &old);
    lmdb_draft_discard(to.lock);
    return is_whole;
}

bool lmdb_compact(const char *directory, unsigned unsealed_tables, struct error *error)
{
    struct place place = {directory, lmdb_store_lock(directory, error)};
    bool is_done =
        place.lock >= 0 && copy(&(struct copier){0}, place.lock, place, unsealed_tables, error);
    descriptor_close(&place.lock);
    return is_done || error_wrap(error, "compact %s", directory);
}

bool lmdb_salvage(const char *from, const char *to, unsigned unsealed_tables, uint64_t *row_count,
                  struct error *error)
{
    struct copier copier = {.bears_damage = true, .skipped_tables = unsealed_tables};
    int source = lmdb_store_lock(from, error);
    struct place place = {to, source < 0 ? -1 : lmdb_store_lock(to, error)};
    bool is_done = place.lock >= 0 && copy(&copier, source, place, unsealed_tables, error);
    descriptor_close(&place.lock);
    descriptor_close(&source);
    *row_count = copier.row_count;
    return is_done || error_wrap(error, "salvage %s", from);
}
