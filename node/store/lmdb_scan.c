#include "node/store/lmdb_scan.h"

#include <inttypes.h>

struct scanner {
    struct scan *scan;
    struct pages *pages;
    struct buffer version, seal;
    unsigned table;
    struct tally tally;
};

static void note_format(void *context, const struct page_row *row)
{
    struct scanner *self = context;
    bool is_version = bytes_compare(row->key, bytes_of_text(FORMAT_VERSION_KEY)) == 0;
    if (row->value && (is_version || bytes_compare(row->key, bytes_of_text(FORMAT_SEAL_KEY)) == 0))
        buffer_append(is_version ? &self->version : &self->seal, row->value, row->value_size);
}

static bool read_format(struct scanner *self, struct error *error)
{
    if (!pages_has_table(self->pages, FORMAT_TABLE) &&
        !pages_has_table(self->pages, seal_table_name(0)))
        return error_set(error, "it is not a Replibed database");
    pages_walk(self->pages, FORMAT_TABLE, note_format, self);
    bool is_known = seal_decode(&self->scan->seal, buffer_bytes(&self->version),
                                buffer_bytes(&self->seal), error);
    buffer_free(&self->version);
    buffer_free(&self->seal);
    return is_known;
}

static bool unseal(struct scanner *self, const struct page_row *row, struct bytes *value)
{
    struct error damage;
    pages_check_run(self->pages, row);
    tally_add(&self->tally, *value);
    if (!row_is_sound(self->table, row->key, *value)) {
        row_damaged(self->table, row->key, &damage);
        return pages_blame(self->pages, &damage);
    }
    value->size -= ROW_TRAILER_BYTES;
    return true;
}

static void check_row(void *context, const struct page_row *row)
{
    struct scanner *self = context;
    struct scan *scan = self->scan;
    bool is_sealed = seal_covers(&scan->seal, self->table);
    struct bytes value;
    scan->row_count++;
    if (scan->locate)
        scan->locate(scan, self->table, row);
    if ((is_sealed || scan->take) && pages_read_value(self->pages, row, &value) &&
        (!is_sealed || unseal(self, row, &value)) && scan->take && row->key.size > 0)
        scan->take(scan, self->table, row->key, value);
}

static void check_table(struct scanner *self)
{
    const char *name = seal_table_name(self->table);
    const struct tally *sealed = &self->scan->seal.tallies[self->table];
    self->tally = (struct tally){0};
    pages_walk(self->pages, name, check_row, self);
    if (self->tally.count != sealed->count)
        pages_complain(self->pages, "%s has %" PRIu64 " rows, and should have %" PRIu64, name,
                       self->tally.count, sealed->count);
    else if (self->tally.sum != sealed->sum)
        pages_complain(self->pages, "a row of %s is not the one that was last written", name);
}

bool lmdb_scan(int directory, struct scan *scan, struct error *error)
{
    struct scanner self = {.scan = scan, .pages = pages_open(directory, error)};
    if (!self.pages)
        return false;
    scan->page_size = pages_size(self.pages);
    scan->root_offset = pages_root_offset(self.pages);
    bool is_known = read_format(&self, error);
    for (; is_known && self.table < STORE_TABLE_COUNT; self.table++)
        check_table(&self);
    if (is_known)
        pages_walk_free(self.pages);
    return pages_close(self.pages, error) && is_known;
}
