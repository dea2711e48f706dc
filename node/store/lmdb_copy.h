/* Copying a database's rows into a new one, which has no free pages. A crash at any point leaves
 * the old database or the whole new one. Both keep writers out by themselves. */
#pragma once

#include <sys/stat.h>

#include "node/store/store.h"

/* In place, and in the present format. A damaged database is refused. `unsealed_tables` is as for
 * lmdb_store_open_with. */
bool lmdb_compact(const char *directory, unsigned unsealed_tables, struct error *error);
/* Puts the rows that can still be trusted into an empty directory, and counts them. */
bool lmdb_salvage(const char *from, const char *to, unsigned unsealed_tables, uint64_t *row_count,
                  struct error *error);
/* Gives what has this name the model's owner, group and mode, as both of those do to their copy. */
bool lmdb_give_access(int directory, const char *name, const struct stat *model,
                      struct error *error);
