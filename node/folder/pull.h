/* The receiving end of an edge: it asks for `theirs \ mine`, and keeps the stream open.
 *
 * A merged record adds only its own versions to our knowledge, so a broken join claims no more than
 * it did. The rest of the peer's knowledge comes in a summary, which takes effect when every record
 * before it has been merged. */
#pragma once

#include "node/folder/offers.h"
#include "proto/control.pb-c.h"

struct inflow {
    struct offers offers;
    struct list summaries;
    struct vector knowledge; /* the peer's, as of the last summary that took effect */
    bool has_asked;
    bool is_mid_batch; /* records have come since the last summary did */
    bool is_caught_up; /* a summary has taken effect on this connection */

    /* Under `sync: manual`, the pull that was commanded. */
    bool is_syncing;
    struct buffer only;
    uint32_t limit;
};

void pull_init(struct folder *folder, struct peer *peer);
void pull_disconnected(struct folder *folder, struct peer *peer);
bool pull_command(struct folder *folder, const Control__Sync *sync, struct error *error);
bool pull_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                  struct error *error);
void pull_work(struct folder *folder);
/* Adds the puller's parts to a frame, which borrows from the arena. False if there are none. */
bool pull_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                  struct arena *arena);

/* Whether a newer record of this item, or a repair, may be just behind what has been merged. */
bool pull_may_change(const struct folder *folder, const struct item *item);
/* Whether every partner has sent all that it has. If not, a transfer may yet resume. */
bool pull_is_caught_up(const struct folder *folder);
void pull_describe(const struct folder *folder, Control__Status *status);
