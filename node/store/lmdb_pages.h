/* Reads LMDB's file without LMDB, which believes every byte of it. Nothing here is used before it
 * has been checked, so any file at all gives rows or an error. Hold a transaction meanwhile, or
 * keep writers out. */
#pragma once

#include <pthread.h>

#include "base/buffer.h"
#include "base/error.h"

#define LMDB_DATA_FILE "data.mdb"
#define LMDB_LOCK_FILE "lock.mdb"
#define LMDB_DRAFT_FILE "data.new"

/* These are LMDB's own layout, of its data version 1. */
struct page_header {
    size_t number;
    uint16_t unused, flags;
    union {
        struct {
            uint16_t lower, upper; /* the free space lies between */
        };
        uint32_t run; /* of a value that has pages to itself: how many */
    };
};

/* How the lock file begins, on Linux. */
struct lock_header {
    uint32_t magic, format;
    pthread_mutex_t readers_mutex;
    size_t last_transaction;
};

struct page_node {
    uint32_t size; /* of the value; in a branch, the low bits of the child's number */
    uint16_t flags, key_size;
};

enum {
    PAGE_BRANCH = 1,
    PAGE_LEAF = 2,
    PAGE_RUN = 4,
    NODE_HAS_RUN = 1,
};

struct page_row {
    struct bytes key;
    size_t value_size;
    uint64_t leaf_offset, value_offset; /* in the file */
    const uint8_t *value;               /* NULL if it has pages to itself */
};

struct pages;

/* Checks only the file's header. `*is_blank` says that nothing was ever committed. */
bool pages_check_header(int directory, bool *is_blank, struct error *error);
/* Also reads the list of tables. `directory` is a descriptor. */
struct pages *pages_open(int directory, struct error *error);
/* False if any damage was met. It tells of the first. */
bool pages_close(struct pages *pages, struct error *error);

size_t pages_size(const struct pages *pages);
/* Where the page starts that every lookup needs first. */
uint64_t pages_root_offset(const struct pages *pages);
bool pages_has_table(const struct pages *pages, const char *table);

/* Visits the rows in order, and passes over damaged pages. A table is walked only once. */
typedef void row_visitor(void *context, const struct page_row *row);
void pages_walk(struct pages *pages, const char *table, row_visitor *visit, void *context);
/* Valid until the next row. */
bool pages_read_value(struct pages *pages, const struct page_row *row, struct bytes *value);
/* Checks the header of the value's own pages, if it has any. */
void pages_check_run(struct pages *pages, const struct page_row *row);
/* After the tables: checks that no page is both free and in use. */
void pages_walk_free(struct pages *pages);

/* Both note damage that a visitor has found, and return false. */
bool pages_blame(struct pages *pages, const struct error *damage);
bool pages_complain(struct pages *pages, const char *format, ...) PRINTF_LIKE(2);
/* Whether a header suits a branch or a leaf of that number. */
bool page_header_is_sound(const struct page_header *header, size_t number, size_t page_size);
