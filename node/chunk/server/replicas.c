#include "node/chunk/server/server.h"

#include <inttypes.h>
#include <string.h>

#include "node/chunk/pieces.h"
#include "node/chunk/records.h"
#include "node/core/planted.h"

enum {
    RECENT_MUTATIONS = 32,
    INVENTORY_BATCH = 1024,
    SWEEP_BATCH = 4096,
};

static struct store *store_of(const struct chunkserver *server)
{
    return server->party.env->store;
}

struct replica *replica_find(const struct chunkserver *server, uint64_t handle)
{
    TABLE_EACH (replica, &server->by_handle, hash_u64(0, handle), struct replica, by_handle) {
        if (replica->handle == handle)
            return replica;
    }
    return NULL;
}

static struct replica *remember(struct chunkserver *server, const Chunk__Replica *record)
{
    struct allocator *allocator = server->party.allocator;
    struct replica *replica = NEW(allocator, struct replica);
    *replica = (struct replica){.handle = record->handle,
                                .version = record->version,
                                .serial = record->serial,
                                .stamp = record->stamp,
                                .length = record->length,
                                .body = record->body,
                                .basis = record->stamp,
                                .is_damaged = record->is_damaged};
    for (size_t i = 0; i < record->n_recent / 2 * 2; i++)
        *ARRAY_ADD(allocator, &replica->recent) = record->recent[i];
    table_insert(&server->by_handle, &replica->by_handle, hash_u64(0, replica->handle));
    list_append(&server->replicas, &replica->link);
    server->stored_bytes += replica->length;
    server->last_body = MAX(server->last_body, replica->body);
    return replica;
}

static void forget(struct chunkserver *server, struct replica *replica)
{
    if (replica->lease)
        lease_end(server, replica->lease, "the primary's replica is gone");
    table_remove(&server->by_handle, &replica->by_handle);
    list_remove(&replica->link);
    server->stored_bytes -= replica->length;
    ARRAY_FREE(server->party.allocator, &replica->recent);
    memory_free(server->party.allocator, replica);
}

static bool load_replica(void *context, void *record)
{
    return !replica_find(context, ((Chunk__Replica *)record)->handle) && remember(context, record);
}

static void note_loose_body(void *context, uint64_t body)
{
    struct chunkserver *server = context;
    *ARRAY_ADD(server->party.allocator, &server->loose_bodies) = body;
    server->last_body = MAX(server->last_body, body);
}

/* A crash leaves those of unfinished fetches, and of replicas that were dropped. */
static void find_loose_bodies(struct chunkserver *server)
{
    size_t count = 0;
    uint64_t *owned = arena_new(&server->party.scratch, server->by_handle.count, sizeof *owned);
    LIST_EACH (replica, &server->replicas, struct replica, link)
        owned[count++] = replica->body;
    pieces_each_stray(store_of(server), owned, count, note_loose_body, server);
}

bool replicas_load(struct chunkserver *server, struct error *error)
{
    struct party *party = &server->party;
    Chunk__Meta meta;
    if (!records_load_meta(store_of(server), &meta, &party->scratch, error) ||
        !records_load(store_of(server), RECORDS_REPLICAS, party->allocator, load_replica, server,
                      error))
        return false;
    if (!meta.format)
        records_save_meta(store_of(server), &meta, &party->scratch);
    find_loose_bodies(server);
    return true;
}

void replicas_free(struct chunkserver *server)
{
    LIST_EACH (replica, &server->replicas, struct replica, link)
        forget(server, replica);
    table_free(&server->by_handle);
    ARRAY_FREE(server->party.allocator, &server->loose_bodies);
}

void replicas_sweep(struct chunkserver *server)
{
    size_t budget = SWEEP_BATCH, *count = &server->loose_bodies.count;
    while (*count &&
           pieces_erase(store_of(server), server->loose_bodies.items[*count - 1], &budget))
        --*count;
    if (*count)
        server->party.wake_ns = 0;
}

static Chunk__Replica describe(const struct replica *replica)
{
    return *MESSAGE(Replica, replica, .handle = replica->handle, .version = replica->version,
                    .serial = replica->serial, .stamp = replica->stamp, .length = replica->length,
                    .is_damaged = replica->is_damaged);
}

static void save(struct chunkserver *server, const struct replica *replica)
{
    Chunk__Replica record = describe(replica);
    record.body = replica->body;
    record.n_recent = replica->recent.count;
    record.recent = replica->recent.items;
    record_save(store_of(server), RECORDS_REPLICAS, replica->handle, &record.base,
                &server->party.scratch);
    server->has_changes = true;
}

static void send_heartbeat(struct chunkserver *server, Chunk__Replica *news, size_t count,
                           bool ends_inventory)
{
    Chunk__Replica **list = arena_new(&server->party.scratch, count, sizeof *list);
    for (size_t i = 0; i < count; i++)
        list[i] = &news[i];
    party_send(&server->party, server->party.master,
               FRAME(HEARTBEAT, heartbeat,
                     MESSAGE(Heartbeat, heartbeat, .n_replicas = count, .replicas = list,
                             .ends_inventory = ends_inventory)));
}

void replica_report(struct chunkserver *server, const struct replica *replica)
{
    Chunk__Replica news = describe(replica);
    send_heartbeat(server, &news, 1, false);
}

static void report_gone(struct chunkserver *server, uint64_t handle)
{
    send_heartbeat(server, MESSAGE(Replica, replica, .handle = handle, .is_gone = true), 1, false);
}

void replicas_send_inventory(struct chunkserver *server)
{
    size_t count = 0, room = MIN(server->by_handle.count, INVENTORY_BATCH);
    Chunk__Replica *batch = arena_new(&server->party.scratch, room, sizeof *batch);
    LIST_EACH (replica, &server->replicas, struct replica, link) {
        if (count == room) {
            send_heartbeat(server, batch, count, false);
            count = 0;
        }
        batch[count++] = describe(replica);
    }
    send_heartbeat(server, batch, count, true);
}

static void discard(struct chunkserver *server, uint64_t handle)
{
    struct replica *replica = replica_find(server, handle);
    if (!replica)
        return;
    if (!PLANTED("chunk-pieces-leak"))
        *ARRAY_ADD(server->party.allocator, &server->loose_bodies) = replica->body;
    record_erase(store_of(server), RECORDS_REPLICAS, handle);
    server->has_changes = true;
    forget(server, replica);
}

struct replica *replica_install(struct chunkserver *server, const Chunk__Replica *record)
{
    discard(server, record->handle);
    struct replica *replica = remember(server, record);
    replica->bumped_ns = server->party.now_ns;
    replica->may_get_grant = true;
    save(server, replica);
    replica_report(server, replica);
    return replica;
}

void replica_drop(struct chunkserver *server, uint64_t handle)
{
    discard(server, handle);
    report_gone(server, handle);
}

void replica_bump(struct chunkserver *server, const Chunk__Bump *bump)
{
    struct replica *replica = replica_find(server, bump->handle);
    bool is_newer = !replica || bump->version > replica->version;
    if (is_newer && bump->makes_blank) {
        replica_install(server, MESSAGE(Replica, replica, .handle = bump->handle,
                                        .version = bump->version, .body = ++server->last_body));
        return;
    }
    if (!replica) {
        report_gone(server, bump->handle);
        return;
    }
    if (is_newer) {
        if (replica->lease)
            lease_end(server, replica->lease, "the master ended the lease");
        replica->version = bump->version;
        replica->may_get_grant = true;
        replica->basis = replica->stamp;
        replica->bumped_ns = server->party.now_ns;
        save(server, replica);
    }
    replica_report(server, replica);
}

static bool note_damage(struct chunkserver *server, struct replica *replica)
{
    party_log(&server->party, LOG_ERROR, "the replica of chunk %016" PRIx64 " fails its checksum",
              replica->handle);
    replica->is_damaged = true;
    server->damage_count++;
    save(server, replica);
    replica_report(server, replica);
    return false;
}

bool replica_read(struct chunkserver *server, struct replica *replica, uint64_t offset, uint8_t *to,
                  size_t size)
{
    return !replica->is_damaged &&
           (pieces_read(store_of(server), replica->body, offset, to, size) ||
            note_damage(server, replica));
}

bool replica_mutate(struct chunkserver *server, struct replica *replica, uint64_t mutation,
                    uint64_t offset, struct bytes data)
{
    if (!pieces_write(store_of(server), replica->body, replica->length, offset, data))
        return note_damage(server, replica);
    bool overwrites = offset < replica->length;
    uint64_t length = MAX(replica->length, offset + data.size);
    server->stored_bytes += length - replica->length;
    replica->length = length;
    replica->serial++;
    replica->stamp = hash_u64(hash_u64(hash_u64(replica->stamp, mutation), offset), data.size) | 1;
    if (overwrites)
        replica->basis = replica->stamp;

    if (replica->recent.count >= (size_t)2 * RECENT_MUTATIONS) {
        replica->recent.count -= 2;
        memmove(replica->recent.items, replica->recent.items + 2,
                replica->recent.count * sizeof *replica->recent.items);
    }
    *ARRAY_ADD(server->party.allocator, &replica->recent) = mutation;
    *ARRAY_ADD(server->party.allocator, &replica->recent) = offset;
    save(server, replica);
    return true;
}
