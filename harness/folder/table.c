#include "harness/protocols/folder.h"

#include "harness/check/check.h"
#include "harness/cluster/cluster.h"
#include "harness/explore/folder_exploration.h"
#include "harness/protocols/folder_starter.h"
#include "node/folder/folder.h"
#include "node/folder/verify.h"
#include "node/store/chunks.h"

static bool find_content(struct cluster *cluster, const struct topology *topology, size_t node,
                         const char *path, struct damage *damage, struct arena *arena,
                         struct error *error)
{
    (void)topology;
    struct store *store = cluster->open_store(cluster, node, error);
    if (!store)
        return false;
    damage->table = CHUNKS_PIECES_TABLE;
    bool is_read = folder_find_piece(store, path, &damage->key, arena, error);
    store->close(store);
    return is_read;
}

const struct protocol folder_protocol = {
    .core = &folder_core,
    .starter = folder_starter,
    .steps = STEP_BIT(STEP_OWN) - 1,
    .has_offsets = true,
    .find_content = find_content,
    .usual_faults = COMMON_FAULTS,
    .collects_at_end = true,
    .checks = folder_checks,
    .check_count = FOLDER_CHECK_COUNT,
    .new_exploration = folder_exploration_new,
};
