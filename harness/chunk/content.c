#include "harness/chunk/content.h"

#include "base/array.h"
#include "harness/cluster/cluster.h"
#include "harness/scenario/topology.h"
#include "node/chunk/inspect.h"
#include "node/chunk/options.h"
#include "node/chunk/pieces.h"
#include "node/chunk/records.h"
#include "proto/message.h"

struct search {
    ARRAY(uint64_t) handles; /* the file's chunks, and then their parities */
    size_t best;             /* the first of those that the server has */
    uint64_t body;
};

static size_t rank_of(const struct search *search, uint64_t handle)
{
    size_t rank = 0;
    while (rank < search->handles.count && search->handles.items[rank] != handle)
        rank++;
    return rank;
}

static void list_handles(struct search *search, const Chunk__Facts *facts, const char *path,
                         struct allocator *allocator)
{
    uint64_t id = 0;
    for (size_t i = 0; i < facts->n_files; i++) {
        const Chunk__File *file = facts->files[i];
        if (file->state == CHUNK__FILE__STATE__LIVE &&
            bytes_compare(message_bytes(file->path), bytes_of_text(path)) == 0)
            id = file->id;
    }
    for (size_t i = 0; id && i < facts->n_chunks; i++) {
        if (facts->chunks[i]->file == id)
            *ARRAY_ADD(allocator, &search->handles) = facts->chunks[i]->handle;
    }
    size_t chunk_count = search->handles.count;
    for (size_t i = 0; i < facts->n_groups; i++) {
        const Chunk__Group *group = facts->groups[i];
        bool covers = false;
        for (size_t block = 0; block < group->n_handles; block++) {
            if (block < group->data_count)
                covers |= rank_of(search, group->handles[block]) < chunk_count;
            else if (covers)
                *ARRAY_ADD(allocator, &search->handles) = group->handles[block];
        }
    }
    search->best = search->handles.count;
}

static bool consider_replica(void *context, void *record)
{
    struct search *search = context;
    const Chunk__Replica *replica = record;
    size_t rank = rank_of(search, replica->handle);
    if (rank < search->best && replica->length > 0) {
        search->best = rank;
        search->body = replica->body;
    }
    return true;
}

static const Chunk__Facts *ask_master(struct cluster *cluster, const struct topology *topology,
                                      struct arena *arena, struct error *error)
{
    size_t master = 0;
    while (topology->node_options[master][CHUNK_ROLE] != CHUNK_MASTER)
        master++;
    struct store *store = cluster->open_store(cluster, master, error);
    if (!store)
        return NULL;
    const Chunk__Facts *facts = (Chunk__Facts *)chunk_inspect(store, arena, error);
    store->close(store);
    return facts;
}

bool chunk_find_content(struct cluster *cluster, const struct topology *topology, size_t node,
                        const char *path, struct damage *damage, struct arena *arena,
                        struct error *error)
{
    const Chunk__Facts *facts = ask_master(cluster, topology, arena, error);
    struct store *store = facts ? cluster->open_store(cluster, node, error) : NULL;
    if (!store)
        return false;
    struct search search = {0};
    list_handles(&search, facts, path, &arena->allocator);
    bool is_read = records_load(store, RECORDS_REPLICAS, &arena->allocator, consider_replica,
                                &search, error) &&
                   store->commit(store, error);
    store->close(store);
    struct piece_key key = pieces_key(search.body, 0);
    damage->table = RECORDS_PIECES;
    if (search.best < search.handles.count)
        damage->key = bytes_of(memory_copy(&arena->allocator, &key, sizeof key), sizeof key);
    return is_read;
}
