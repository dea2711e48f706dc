/* The tables of a chunk node's store. But for the pieces, each maps a number to a message. */
#pragma once

#include "base/arena.h"
#include "node/store/store.h"
#include "proto/chunk.pb-c.h"

enum record_table {
    RECORDS_META,
    RECORDS_FILES,
    RECORDS_CHUNKS,
    RECORDS_GROUPS,
    RECORDS_REPLICAS,
    RECORDS_PIECES,
};

void record_save(struct store *store, enum record_table table, uint64_t id,
                 const ProtobufCMessage *record, struct arena *scratch);
void record_erase(struct store *store, enum record_table table, uint64_t id);

/* Takes a record, which lasts until it returns. False if that contradicts the others. */
typedef bool record_visitor(void *context, void *record);
bool records_load(struct store *store, enum record_table table, struct allocator *allocator,
                  record_visitor *visit, void *context, struct error *error);

/* Refuses a later format, or another protocol's store. A new store gives zeros. */
bool records_load_meta(struct store *store, Chunk__Meta *meta, struct arena *scratch,
                       struct error *error);
void records_save_meta(struct store *store, Chunk__Meta *meta, struct arena *scratch);
