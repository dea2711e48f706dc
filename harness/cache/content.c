#include "harness/cache/content.h"

#include "harness/cluster/cluster.h"
#include "node/cache/rows.h"

/* A cache's unchanged copies are in its store only from a converge until its next request. */
bool cache_find_content(struct cluster *cluster, const struct topology *topology, size_t node,
                        const char *path, struct damage *damage, struct arena *arena,
                        struct error *error)
{
    (void)topology, (void)arena;
    struct store *store = cluster->open_store(cluster, node, error);
    if (!store)
        return false;
    struct bytes key = bytes_of_text(path), state;
    bool is_kept = store->get(store, ROWS_STATES, key, &state);
    damage->table = is_kept ? ROWS_STATES : ROWS_LISTED;
    if ((is_kept || store->get(store, ROWS_LISTED, key, &state)) && state.size > 0)
        damage->key = key;
    bool is_read = store->commit(store, error);
    store->close(store);
    return is_read;
}
