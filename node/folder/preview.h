/* A head start on a large file, while its sender is still reading it.
 *
 * The sender names each part as soon as it is stored. The receiver fetches the parts, and writes
 * them to a draft in FILES_OWN_DIRECTORY. When the record comes, little is left to fetch, and
 * staging goes on from the draft. A preview promises nothing: dropping one loses only work. */
#pragma once

#include "node/folder/fetch.h"
#include "node/folder/staging.h"

/* The sender's, for each peer. */
struct preview_cursor {
    uint64_t pass; /* the serial number of the reading that is being previewed, or 0 */
    size_t sent_bytes;
};

/* The receiver takes one at a time. If it is still busy with one, its link is full anyway. */
struct preview {
    struct peer *peer; /* NULL if there is none */
    struct fetch parts;
    bool has_ended;
    uint64_t last_offer; /* once it has ended: its record, if any, is no later than this offer */

    struct draft draft;
    size_t drafted_rows;
};

/* Adds to a frame what the peer has not been told. The end is told only once the peer has been sent
 * every record. Returns whether it added anything. */
bool preview_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                     bool is_caught_up);

bool preview_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                     struct error *error);
/* In each round of fetching. */
void preview_work(struct folder *folder);
/* At the end of a slice. */
void preview_plan(struct folder *folder);
/* Hands over the draft, and ends the preview, if the draft is how this content starts. */
bool preview_take_draft(struct folder *folder, const struct content *content, struct draft *draft);
/* Ends the preview. The draft's file is left for the next start to remove, unless `tidy`. */
void preview_drop(struct folder *folder, bool tidy);
