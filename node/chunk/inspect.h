/* A chunk node's store as plain facts, for the checks. */
#pragma once

#include "node/chunk/records.h"

enum {
    CHUNK_FOLD_BYTES = 61
};

/* Gives a Chunk__Facts, whose lists are in order of id or handle. */
ProtobufCMessage *chunk_inspect(struct store *store, struct arena *arena, struct error *error);
/* The `verify` of struct core_type. */
bool chunk_verify(struct store *store, struct arena *arena, struct buffer *findings,
                  struct error *error);
