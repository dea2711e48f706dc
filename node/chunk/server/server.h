/* A chunkserver. It decides nothing about where data goes: it keeps replicas, tells the master of
 * them, and does what the master, a primary or a client asks. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "node/chunk/party.h"

struct replica {
    struct table_link by_handle;
    struct list link;
    uint64_t handle, version, serial, stamp, length, body;
    uint64_t basis; /* a stamp that it had at this version, and since which it has only grown */
    bool is_damaged;
    bool may_get_grant;          /* it has been raised, and has had no lease since */
    ARRAY(uint64_t) recent;      /* pairs of a mutation and its offset, the oldest first */
    int64_t bumped_ns;           /* before the master began to count any lease at this version */
    struct primary_lease *lease; /* or NULL */
};

struct chunkserver {
    struct party party;

    struct table by_handle;
    struct list replicas;
    uint64_t stored_bytes, last_body;
    ARRAY(uint64_t) loose_bodies;
    bool has_changes; /* that are not committed */

    struct list pushes; /* in order of expiry */
    uint64_t pushed_bytes;
    struct list leases, fetches;
    struct list early_mutations;
    size_t early_count;
    uint64_t last_read_id;

    struct list delayed_results; /* in order of time */
    uint64_t held_bytes;         /* of results that wait for the disk or for secondaries */
    int64_t disk_free_ns;
    uint64_t read_count, disk_busy_ns;

    int64_t scrub_ns;
    bool is_scrub_ordered; /* this pass makes no pauses, and counts as work */
    uint64_t scrub_handle, scrub_offset, damage_count;
};

/* replicas.c: the replicas, in memory and in the store. */
bool replicas_load(struct chunkserver *server, struct error *error);
void replicas_free(struct chunkserver *server);
void replicas_sweep(struct chunkserver *server);
void replicas_send_inventory(struct chunkserver *server);
struct replica *replica_find(const struct chunkserver *server, uint64_t handle);
/* Takes the place of any other of its handle, and is reported. */
struct replica *replica_install(struct chunkserver *server, const Chunk__Replica *record);
void replica_bump(struct chunkserver *server, const Chunk__Bump *bump);
void replica_drop(struct chunkserver *server, uint64_t handle);
void replica_report(struct chunkserver *server, const struct replica *replica);
/* These two are false if the replica proves to be damaged. The range to read is within it. */
bool replica_read(struct chunkserver *server, struct replica *replica, uint64_t offset, uint8_t *to,
                  size_t size);
bool replica_mutate(struct chunkserver *server, struct replica *replica, uint64_t mutation,
                    uint64_t offset, struct bytes data);

/* pushes.c: data that waits for its mutation. */
bool pushes_receive(struct chunkserver *server, uint32_t from, const Chunk__Push *push);
/* False unless all `size` bytes are here. */
bool pushes_find(const struct chunkserver *server, uint64_t mutation, uint64_t size,
                 struct bytes *data);
bool pushes_wait_for(const struct chunkserver *server, uint64_t handle);
void pushes_forget(struct chunkserver *server, uint64_t mutation);
void pushes_expire(struct chunkserver *server);
/* Pushing to every replica may take longer than a lease. */
void pushes_keep_leases(struct chunkserver *server);
void pushes_free(struct chunkserver *server);
uint64_t pushes_fingerprint(const struct chunkserver *server);

/* lease.c: a primary's right to order, and the results that wait for its secondaries. */
bool lease_grant(struct chunkserver *server, const Chunk__Lease *grant);
/* Asks for a renewal once half of the lease has gone. */
void lease_keep(struct chunkserver *server, struct primary_lease *lease);
/* Gives why this server cannot act as the primary now, or NULL. */
const char *lease_use(struct chunkserver *server, struct replica *replica, uint64_t version);
/* Fills in the rest of `forward`, sends it, and sends the result when all have answered. */
void lease_forward(struct chunkserver *server, struct primary_lease *lease, Chunk__Forward *forward,
                   uint32_t client, const Chunk__Result *result);
void lease_take_answer(struct chunkserver *server, uint32_t from, const Chunk__Applied *applied);
void lease_end(struct chunkserver *server, struct primary_lease *lease, const char *why);
void leases_note_loss(struct chunkserver *server, uint32_t member);
void leases_release_idle(struct chunkserver *server);
void leases_describe(const struct chunkserver *server, Control__Status *status,
                     struct arena *arena);
uint64_t lease_fingerprint(const struct primary_lease *lease);

/* mutations.c: the primary's part in a write, and a secondary's. */
bool mutation_execute(struct chunkserver *server, uint32_t client, const Chunk__Mutation *mutation);
bool mutation_follow(struct chunkserver *server, uint32_t primary, const Chunk__Forward *forward);

/* Takes up the mutations that came before their grant. */
void mutations_resume(struct chunkserver *server);
/* Of one client, or with NOBODY of all. */
void mutations_forget(struct chunkserver *server, uint32_t client);
uint64_t mutations_fingerprint(const struct chunkserver *server);

/* reads.c: answering reads, through the emulated disk if there is one. */
bool reads_receive(struct chunkserver *server, uint32_t from, const Chunk__Read *read);
/* The result's data is in the scratch arena. */
Chunk__Result reads_perform(struct chunkserver *server, const Chunk__Read *read);
void reads_send_result(struct chunkserver *server, uint32_t to, const Chunk__Result *result);
void reads_work(struct chunkserver *server);
/* Of one member, or with NOBODY of all. */
void reads_forget(struct chunkserver *server, uint32_t member);

/* fetch.c: making a replica from other servers' blocks. */
bool fetch_begin(struct chunkserver *server, const Chunk__Fetch *order);
void fetch_take_result(struct chunkserver *server, uint32_t from, const Chunk__Result *result);
void fetch_cancel(struct chunkserver *server, uint64_t handle);
void fetches_note_loss(struct chunkserver *server, uint32_t member);
void fetches_work(struct chunkserver *server);
uint64_t fetches_fingerprint(const struct chunkserver *server);

/* scrub.c */
void scrub_order(struct chunkserver *server);
void scrub_work(struct chunkserver *server);

/* A result that says no. */
#define REFUSAL(request_id, KIND, why)                                                             \
    MESSAGE(Result, result, .id = (request_id), .refusal = CHUNK__REFUSAL__##KIND,                 \
            .error = (char *)(why))
