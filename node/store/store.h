/* A node's database: a few sorted tables of keys and values, always inside one transaction.
 *
 * Reads see earlier writes at once; nothing is durable before commit. A failure is remembered:
 * from then on reads find nothing, writes do nothing, and commit reports it. So callers check in
 * one place, and must not act outside the store on what they read until a commit has succeeded.
 * Bytes that the store hands out are unaligned, and valid until the next write or commit. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum {
    STORE_TABLE_COUNT = 8, /* each protocol gives its own meaning to tables 0 to 7 */
    STORE_MAX_KEY_BYTES = 511,
};

struct store {
    bool (*get)(struct store *self, unsigned table, struct bytes key, struct bytes *value);
    /* Finds the first key at or after `from`. An empty `from` finds the table's first key. */
    bool (*seek)(struct store *self, unsigned table, struct bytes from, struct bytes *key,
                 struct bytes *value);
    /* Cheapest when the key is the table's greatest. Keys are not empty. */
    void (*put)(struct store *self, unsigned table, struct bytes key, struct bytes value);
    /* A key that is absent is no failure. */
    void (*remove)(struct store *self, unsigned table, struct bytes key);
    /* Makes the writes durable, or drops them all. Costs nothing if there were none. */
    bool (*commit)(struct store *self, struct error *error);
    /* Drops what was not committed, and frees the store. */
    void (*close)(struct store *self);
};

/* Walks a table in order: `for (struct store_walk w = {store, table}; store_next(&w);)`.
 * The loop may write to the store, after which `value` is no longer valid. */
struct store_walk {
    struct store *store;
    unsigned table;
    struct bytes key, value;
    uint8_t position[STORE_MAX_KEY_BYTES + 1];
};

bool store_next(struct store_walk *walk);

/* Sets an error of the kind ERROR_DAMAGE, and returns false. */
bool store_damaged(struct error *error, const char *format, ...) PRINTF_LIKE(2);
