/* Which records a sender picks, and in what order, where the log as it stands will not do. */
#pragma once

#include "node/folder/catalog.h"

struct folder;

/* Sorts the log, if the options ask for an order: parents first for `cycles: ordered-inversion`,
 * and by id for `sync: manual`, so that a join that breaks does so alike in every run. */
void order_log(struct folder *folder);
/* The item that is shown at a path or, failing that, a tombstone that was there. */
struct item *order_find_path(struct folder *folder, const char *path);
/* Adds the id and the versions of every record. */
void order_inventory(struct catalog *catalog, struct vector *inventory);
