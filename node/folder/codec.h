/* Between the core's structures and protobuf messages. An encoded message borrows from what it was
 * made of. Decoding trusts nothing, whether it comes from a peer or from the disk. */
#pragma once

#include "node/folder/record.h"
#include "node/folder/vector.h"
#include "proto/folder.pb-c.h"
#include "proto/message.h"

/* The folder's tables in the store. The chunks' come after them. */
enum folder_table {
    TABLE_META,
    TABLE_RECORDS,
    TABLE_ENTRIES,
    TABLE_STAGED,
    TABLE_COPIES,
};

/* Sets a repeated field of a message to a vector's triples. */
#define CODEC_SET_VECTOR(message, field, vector)                                                   \
    ((message)->field = (uint64_t *)(vector)->items, (message)->n_##field = 3 * (vector)->count)
#define CODEC_GET_VECTOR(vector, message, field)                                                   \
    vector_from_triples(vector, (message)->field, (message)->n_##field)

Folder__Content *codec_encode_content(struct arena *arena, const struct content *content);
bool codec_decode_content(const Folder__Content *message, struct content *content);

/* With `for_store`, the node's own notes go too. */
Folder__Record *codec_encode_record(struct arena *arena, const struct record *record,
                                    bool for_store);
/* The record is the caller's to free, whether or not it was valid. */
bool codec_decode_record(struct allocator *allocator, const Folder__Record *message,
                         bool from_store, struct record *record, struct error *error);

/* Whether the bytes can be one component of a path. */
bool codec_is_name(struct bytes name);

void codec_put(struct store *store, enum folder_table table, struct bytes key,
               const ProtobufCMessage *message, struct arena *arena);
/* For the tables whose key is a number. */
void codec_put_numbered(struct store *store, enum folder_table table, uint64_t number,
                        const ProtobufCMessage *message, struct arena *arena);
void codec_remove_numbered(struct store *store, enum folder_table table, uint64_t number);
/* Unpacks the row that the walk is at. Gives NULL if it is damaged. */
void *codec_unpack_numbered(const struct store_walk *walk, const ProtobufCMessageDescriptor *type,
                            struct arena *arena, uint64_t *number);
/* Fills the error for such a row. */
bool codec_damaged(const struct store_walk *walk, struct error *error);
