/* Harm that a test does to a database, below all of its checks. */
#pragma once

#include "node/store/store.h"

enum damage_kind {
    DAMAGE_FLIP,     /* a bit of a sealed row */
    DAMAGE_ZERO,     /* the page that has such a row */
    DAMAGE_GARBAGE,  /* likewise */
    DAMAGE_TRUNCATE, /* the file loses at least half */
    DAMAGE_ROW,      /* the last byte of one row's value changes */
};

struct damage {
    enum damage_kind kind;
    uint64_t seed; /* picks the row, and the garbage */
    /* Of DAMAGE_ROW. */
    unsigned table;
    struct bytes key;
    bool is_sealed;
};

/* A node may be running on the database. Fails if there was nothing to damage. */
bool lmdb_damage(const char *directory, const struct damage *damage, struct error *error);
