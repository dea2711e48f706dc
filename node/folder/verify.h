/* Looks for damage in a folder node's store, and for where a test may do some. */
#pragma once

#include "base/arena.h"
#include "node/store/store.h"

/* The `verify` of struct core_type. */
bool folder_verify(struct store *store, struct arena *arena, struct buffer *findings,
                   struct error *error);

/* The key, in CHUNKS_PIECES_TABLE, of the first bytes of what is shown at a path. It is left as it
 * was if there are none. */
bool folder_find_piece(struct store *store, const char *path, struct bytes *key,
                       struct arena *arena, struct error *error);
