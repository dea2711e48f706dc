/* Replaces the stored chunks that have gone bad.
 *
 * A read that fails its checksum, or a scrub, lists a chunk. Each round of repair then reads again
 * the files of the folder that hold one, and asks one more peer for them all. */
#pragma once

#include "node/folder/trouble.h"
#include "node/store/chunk_damage.h"

struct repairer {
    struct retry retry;
    size_t round;
    uint64_t noticed_count; /* of chunks found damaged, as of the last round */
    struct scrub scrub;
    int64_t scrub_ns;
};

void repair_init(struct folder *folder);
/* Has every chunk checked. */
void repair_scrub_all(struct folder *folder);
void repair_work(struct folder *folder);
/* At the end of a slice, any part of which may have come upon damage. */
void repair_plan(struct folder *folder);
void repair_describe(struct folder *folder, Control__Status *status, struct arena *arena);
