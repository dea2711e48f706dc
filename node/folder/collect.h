/* Garbage collection of tombstones, losers and chunks.
 *
 * A tombstone goes once every member has reported that it has it, or when its time is up; never
 * while another record names it as parent. A report counts only once we hold all that its member
 * had, so no change that is concurrent with the tombstone can still be on its way. What goes is
 * added to the catalog's horizon, by which a node that missed it is later found and repaired. */
#pragma once

#include "node/folder/catalog.h"

struct folder;

struct report {
    struct vector knowledge;
    uint64_t serial; /* of its last growth */
};

struct collector {
    struct report *reports; /* for each member */
    uint64_t report_serial;
    uint64_t relayed_serial; /* reports up to this one are due to be passed on */
    uint64_t passed_change_count;
    int64_t relay_ns, pass_ns, sweep_ns; /* steady; NEVER if none is planned */
    int64_t expiry_ns, busy_since_ns;    /* on the wall clock */
    bool is_forced;
};

void collect_init(struct folder *folder);
void collect_note_report(struct folder *folder, size_t member, const struct vector *knowledge);
void collect_work(struct folder *folder);
/* After the slice's last change: plans the next pass and sweep. */
void collect_plan(struct folder *folder);
void collect_free(struct folder *folder);
