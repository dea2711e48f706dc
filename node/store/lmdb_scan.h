/* A pass over a whole database, which checks its pages, its rows and its seal. Bulk data is not
 * read unless it is wanted, so the cost follows the number of rows. */
#pragma once

#include "node/store/lmdb_pages.h"
#include "node/store/seal.h"

struct scan {
    /* Either may be NULL. The first is told where each row lies. The second gets every row that is
     * not known to be damaged, also from a database that is. */
    void (*locate)(struct scan *scan, unsigned table, const struct page_row *row);
    void (*take)(struct scan *scan, unsigned table, struct bytes key, struct bytes value);

    /* These are known by the first row. */
    struct seal seal;
    size_t page_size;
    uint64_t root_offset;

    uint64_t row_count;
};

/* `directory` is a descriptor. An error tells of the first damage. */
bool lmdb_scan(int directory, struct scan *scan, struct error *error);
