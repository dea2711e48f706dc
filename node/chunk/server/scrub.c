/* Reads every replica now and then, so that damage is found while other copies are still sound. */
#include "node/chunk/server/server.h"

#include "node/chunk/records.h"

/* After each slice, which keeps a scrub to about 100 MiB a second. */
#define PAUSE_NS (10 * MILLISECOND)

enum {
    LEAST_COST_BYTES = 4096 /* of a replica, so that many small ones are bounded too */
};

/* In the store's order, so that replicas may come and go meanwhile. */
static struct replica *next_replica(struct chunkserver *server)
{
    struct store *store = server->party.env->store;
    uint8_t from[8];
    struct bytes key, value;
    bytes_put_u64(from, server->scrub_handle);
    if (!store->seek(store, RECORDS_REPLICAS, bytes_of(from, sizeof from), &key, &value) ||
        key.size != sizeof from)
        return NULL;
    if (bytes_get_u64(key.data) != server->scrub_handle)
        server->scrub_offset = 0;
    server->scrub_handle = bytes_get_u64(key.data);
    return replica_find(server, server->scrub_handle);
}

/* False at the end of a pass. */
static bool scrub_slice(struct chunkserver *server)
{
    for (size_t spent = 0; spent < SLICE_BYTES;) {
        struct replica *replica = next_replica(server);
        if (!replica)
            return false;
        uint64_t offset = MIN(server->scrub_offset, replica->length);
        size_t size = MIN(SLICE_BYTES, replica->length - offset);
        uint8_t *unused = arena_new(&server->party.scratch, size, 1);
        spent += MAX(size, LEAST_COST_BYTES);
        server->scrub_offset = offset + size;
        if (replica_read(server, replica, offset, unused, size) && offset + size < replica->length)
            continue;
        server->scrub_offset = 0;
        if (++server->scrub_handle == 0)
            return false;
    }
    return true;
}

void scrub_order(struct chunkserver *server)
{
    server->is_scrub_ordered = true;
    server->scrub_handle = server->scrub_offset = 0;
    server->scrub_ns = server->party.now_ns;
}

void scrub_work(struct chunkserver *server)
{
    struct party *party = &server->party;
    if (!party_is_due(party, server->scrub_ns))
        return;
    bool has_more = scrub_slice(server);
    if (!has_more)
        server->scrub_handle = server->scrub_offset = 0;
    server->is_scrub_ordered &= has_more;
    if (server->is_scrub_ordered) {
        party->wake_ns = 0;
        return;
    }
    server->scrub_ns = party->now_ns + (has_more ? PAUSE_NS : party->options[CHUNK_SCRUB_INTERVAL]);
    party_is_due(party, server->scrub_ns);
}
