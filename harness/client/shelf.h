/* A shelf is a place that keeps files: a cluster, whatever its protocol, or this machine. The
 * commands are written once against this table. Errors name the path.
 *
 * A cluster's paths start at its root, which is "", and have no part that is empty, "." or "..". */
#pragma once

#include "harness/client/intake.h"
#include "harness/client/outlet.h"
#include "node/core/files.h"

struct shelf_item {
    const char *path;
    bool exists;
    enum file_type type;
    uint64_t size;
    int mode;            /* or MODE_NONE */
    const char *target;  /* of a link */
    bool is_unavailable; /* some of it is on no live node */
};

struct shelf_items {
    struct shelf_item *items;
    size_t count, capacity;
};

struct shelf {
    /* Both are NULL if the shelf cannot tell what it holds. A file on the way to the path is an
     * input error. `list` adds what is at and below an item, a directory before what it holds, in
     * the errand's arena. */
    bool (*look)(struct shelf *self, const char *path, struct shelf_item *item,
                 struct error *error);
    bool (*list)(struct shelf *self, const struct shelf_item *top, struct shelf_items *items,
                 struct error *error);
    /* Makes a directory, or takes one that is there; or puts a link in place. NULL if the shelf
     * holds only files, and then a directory is there while some file is below it. */
    bool (*make)(struct shelf *self, const struct shelf_item *item, struct error *error);

    /* Replaces the file as a whole, or not at all. Parents are made. */
    bool (*store)(struct shelf *self, const struct shelf_item *item, struct intake *intake,
                  struct error *error);
    /* Gives the bytes of one file, even if the path is replaced meanwhile, or fails. */
    bool (*fetch)(struct shelf *self, const char *path, struct outlet *outlet, struct error *error);
    /* A directory must be empty. */
    bool (*remove)(struct shelf *self, const struct shelf_item *item, struct error *error);

    /* These two may be NULL. `store` and `remove` may return early, and leave a failure to a later
     * call; `finish` waits for them. */
    bool (*finish)(struct shelf *self, struct error *error);
    void (*close)(struct shelf *self);
};
