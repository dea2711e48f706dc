/* A node's database. */
#pragma once

#include "node/cache/frames.h"

enum cache_table {
    ROWS_META,
    ROWS_STATES,   /* by key: a storage's content, or a cache's line with pending changes */
    ROWS_RECEIPTS, /* by lane: the last change that was applied here */
    ROWS_LISTED,   /* by key: a cache's other lines, from a `settle` until its next request */
};

/* Refuses a database of another protocol, role or format, and marks a new one. */
bool rows_open(struct store *store, enum cache_role role, struct error *error);
/* Keeps the number, if it is the greatest so far. */
void rows_note_most_keys(struct store *store, uint64_t count);
/* False, with an error, if the walk is at a row that is no state. */
bool rows_check_state(const struct store_walk *walk, struct error *error);

/* If this change or a later one of its lane has been applied here, gives the response to it. */
bool rows_recall(struct store *store, const struct cache_request *request,
                 struct cache_response *response);
void rows_keep_receipt(struct store *store, const struct cache_request *request);

/* Of the states and the receipts. */
uint64_t rows_fingerprint(struct store *store);
/* Gives a Cache__Facts. */
ProtobufCMessage *rows_inspect(struct store *store, struct arena *arena, struct error *error);
/* The `verify` of struct core_type. */
bool rows_verify(struct store *store, struct arena *arena, struct buffer *findings,
                 struct error *error);
/* Takes the first row off a field of the facts. False at its end, or if it is damaged. */
bool rows_next(struct bytes *rest, struct bytes *key, struct bytes *state);
