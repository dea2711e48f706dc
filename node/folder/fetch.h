/* Gets the chunks of a content that this node lacks, and no others.
 *
 * A fetch walks the content's tree from the top, skips every part that is already stored, and
 * keeps a window of requests open. Fetches share requests, so a chunk that two need, or that two
 * peers offer, travels once, unless the peer that was asked falls silent. Chunks are stored as they
 * come: that is all there is to resuming. */
#pragma once

#include "base/arena.h"
#include "base/list.h"
#include "base/table.h"
#include "node/store/chunks.h"
#include "proto/folder.pb-c.h"

struct folder;
struct peer;

/* The requests to one peer. */
struct orders {
    struct list open;
    uint64_t open_bytes, open_count;
    int64_t silent_since_ns; /* while any are open */
    struct buffer unsent_keys;
};

struct fetcher {
    struct table requests;
    struct list answered;
};

/* One part of a content's tree. Zeroed, it is at the start. */
struct fetch {
    struct content content;
    struct buffer index; /* empty until it has come */
    size_t asked_rows, stored_rows;
    struct fetch *first_part, *next_part; /* the indexes beneath that are being fetched */
};

enum fetch_result {
    FETCH_DONE,
    FETCH_WAITING,
    FETCH_REFUSED, /* the peer no longer has it */
};

void fetch_init(struct folder *folder);
/* Call for each wanted content in every slice, and then fetch_end_round. */
enum fetch_result fetch_advance(struct folder *folder, struct peer *peer, struct fetch *fetch,
                                const struct content *content);
/* The same for an index of level 2 or more that is never stored, and whose rows the caller adds. */
enum fetch_result fetch_parts(struct folder *folder, struct peer *peer, struct fetch *fetch);
void fetch_end_round(struct folder *folder);
/* With `abandon`, what came so far may be swept. */
void fetch_stop(struct folder *folder, struct fetch *fetch, bool abandon);

/* Asks for a chunk that is stored, but damaged, unless someone is being asked for it. */
void fetch_again(struct folder *folder, struct peer *peer, const uint8_t key[CHUNK_KEY_BYTES]);
bool fetch_is_awaited(struct folder *folder, const uint8_t key[CHUNK_KEY_BYTES]);

bool fetch_receive(struct folder *folder, struct peer *peer, const Folder__Chunk *chunk,
                   struct error *error);
void fetch_disconnected(struct folder *folder, struct peer *peer);
void fetch_free(struct folder *folder);
