/* A run in which the test plays the replicator, rightly or wrongly, on the virtual disks of nodes
 * a, b and c. A story is a list of lines, apart by semicolons:
 *
 *   a write f one      a user's operation: node, step, path, and text, mode or other path
 *   !a write f one     the same, done by the replicator, so the history does not record it
 *   !a keep f~1 one    the replicator makes a conflict copy
 *   a > b              b's folder becomes a copy of a's
 *   a wipe             a node action: wipe, wipe-db, snapshot, restore, unmount or mount
 *   a goes-dark        a power cut begins; what the replicator does to a from now, the cut did
 *   a comes-back       it is over
 *   converge ab        a converge of these nodes has completed; of all, if none are given
 *   a spread           a's folder is copied to all, and they converge
 */
#pragma once

#include "harness/check/check.h"
#include "harness/cluster/sim/disk_volume.h"

enum {
    STORY_NODES = 3
};

struct story {
    struct cluster cluster;
    struct history history;
    struct arena arena;
    int64_t clock_ns;
    struct disk disks[STORY_NODES];
    struct disk_volume volumes[STORY_NODES];
};

/* `edges` is pairs of letters, such as "ab bc"; NULL for a mesh. */
struct story *story_new(const char *edges);
void story_free(struct story *story);
void story_tell(struct story *story, const char *lines);
/* Captures the final state. */
void story_end(struct story *story);
/* The result of the named check. Its detail lives in the story. */
struct check_result story_check(struct story *story, const char *name);
/* One of the folder's; NULL if there is none of that name. */
const struct check *check_find(const char *name);
