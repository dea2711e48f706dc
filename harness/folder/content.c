#include "harness/folder/content.h"

#include "harness/cluster/cluster.h"
#include "node/folder/verify.h"
#include "node/store/chunks.h"

bool folder_find_content(struct cluster *cluster, const struct topology *topology, size_t node,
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
