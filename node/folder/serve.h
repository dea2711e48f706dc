/* The sending end of an edge. It walks the catalog's log, sends each record that has a version
 * which the puller lacks, and follows them with a summary. Then it waits at the log's end, so a new
 * version leaves with the commit that made it. It is called only when all is durable. */
#pragma once

#include "base/arena.h"
#include "node/folder/catalog.h"
#include "node/folder/preview.h"
#include "proto/control.pb-c.h"
#include "proto/folder.pb-c.h"

struct folder;
struct peer;

enum {
    SERVE_WINDOW_RECORDS = 4096, /* sent, and not yet dealt with */
    SERVE_INLINE_BYTES = 16 * 1024,
};

struct outflow {
    bool is_open, once;
    bool is_partial; /* it ends with no claim to have sent everything */
    uint32_t limit, unsettled_records;
    struct buffer only;
    bool *hears; /* for each member: whether the puller has an edge from it */

    struct vector known; /* what the puller has, or will have once it has read what was sent */
    struct vector told;  /* our knowledge, as the summaries so far have given it */
    bool owes_summary;
    uint64_t told_change_count, told_report_serial;

    ARRAY(struct dot) wanted_records;
    struct buffer wanted_chunks;
    size_t served_key_bytes;
    struct preview_cursor preview;
};

void serve_init(struct folder *folder, struct peer *peer);
void serve_disconnected(struct folder *folder, struct peer *peer);
bool serve_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                   struct error *error);
/* Once in each slice, before the frames are composed. */
void serve_prepare(struct folder *folder);
/* Adds the sender's parts to a frame, which borrows from the arena. False if there are none. */
bool serve_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                   struct arena *arena);
/* Sends the chunks that peers have asked for, as far as there is room. A chunk promises nothing, so
 * this need not wait for a commit. */
void serve_chunks(struct folder *folder);
void serve_describe(const struct folder *folder, Control__Status *status);
