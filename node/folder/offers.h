/* The records that a peer has sent, and that cannot be merged yet.
 *
 * An offer waits until its contents are stored and its parent is known, so the catalog never holds
 * a promise that a lost peer could break. Offers are independent: a small file overtakes a large.
 */
#pragma once

#include "node/folder/catalog.h"
#include "node/folder/fetch.h"
#include "node/folder/trouble.h"

struct offers {
    struct table by_id;
    struct list by_age;
    uint64_t last_serial;
    uint32_t credit; /* records dealt with, of which the peer has not been told */
    ARRAY(struct dot) unsent_wants;
};

void offers_init(struct offers *offers, struct allocator *allocator);
/* Takes over the record's memory. It replaces an earlier offer of the same record. */
void offers_add(struct folder *folder, struct peer *peer, struct record *record, bool is_news);
/* The peer has collected this record. */
void offers_withdraw(struct folder *folder, struct peer *peer, struct dot id);
/* Fetches for each offer, and merges those that are ready. */
void offers_work(struct folder *folder, struct peer *peer);
void offers_clear(struct folder *folder, struct peer *peer);

bool offers_have(const struct offers *offers, struct dot id);
/* Whether every offer up to this serial number has been dealt with. */
bool offers_are_done_through(const struct offers *offers, uint64_t serial);
