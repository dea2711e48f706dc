/* A table from hashes to numbers, of a fixed size. When it is crowded it forgets, so it may hold
 * only what can be worked out again. */
#pragma once

#include <stdint.h>

#include "base/error.h"

struct memo {
    struct memo_entry *entries;
    size_t bucket_count, most_buckets;
    uint64_t count, forgotten;
};

/* It starts small, and never takes more than `bytes`. */
bool memo_open(struct memo *memo, size_t bytes, struct error *error);
void memo_close(struct memo *memo);

bool memo_get(const struct memo *memo, uint64_t key, uint64_t *value);
/* If it must forget, it drops the greatest value of the few that compete. */
void memo_put(struct memo *memo, uint64_t key, uint64_t value);
