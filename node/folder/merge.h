/* Joins a peer's records into the catalog, and makes up for tombstones that have been collected.
 *
 * A version that a node knows of but does not hold has been superseded. That stays true after its
 * tombstone has gone, so it is never taken back in, and a partner that still holds it can be told.
 */
#pragma once

#include "node/folder/catalog.h"

struct folder;
struct peer;

struct arrival {
    struct record *record;
    bool is_news; /* its content had to be sent to us */
};

/* Whether a merge would add this version to the item, which may be NULL. */
bool merge_would_take(const struct folder *folder, const struct item *item, struct dot dot);
/* The contents of those versions must be stored, and each parent be in the catalog or among the
 * arrivals. Only the first may be in the catalog already. */
void merge_arrivals(struct folder *folder, const struct peer *peer, const struct arrival *arrivals,
                    size_t count);
/* The peer offered this record, and has collected it since: all that it had seen is gone. */
void merge_collected(struct folder *folder, const struct record *record);
/* The paper's condition (7), after a complete join: drops what the partner knows of and no longer
 * holds. `inventory` has the ids and versions that it does hold. */
void merge_repair(struct folder *folder, const struct vector *knowledge,
                  const struct vector *inventory);
