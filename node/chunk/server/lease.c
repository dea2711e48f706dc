#include "node/chunk/server/server.h"

#include "node/core/planted.h"
#include "node/core/status.h"
#include "proto/message.h"

enum {
    /* A primary gives up this share of a lease, in case its clock is slower than the master's. */
    DRIFT_DIVISOR = 16
};

struct secondary {
    uint32_t member;
    uint64_t ticket; /* the last that it has answered */
};

struct waiting_result {
    struct list link;
    uint64_t ticket;
    uint32_t client; /* NOBODY once its connection has ended */
    Chunk__Result result;
};

struct primary_lease {
    struct list link;
    struct replica *replica;
    int64_t end_ns, renewal_ns; /* when a renewal was asked for that has no answer yet, or 0 */
    uint64_t last_ticket;
    struct list waiting;
    ARRAY(struct secondary) secondaries;
};

static int64_t end_ns_from(const struct chunkserver *server, int64_t start_ns)
{
    int64_t lease_ns = server->party.options[CHUNK_LEASE];
    return start_ns + lease_ns - lease_ns / DRIFT_DIVISOR;
}

bool lease_grant(struct chunkserver *server, const Chunk__Lease *grant)
{
    struct party *party = &server->party;
    struct replica *replica = replica_find(server, grant->handle);
    if (!replica || replica->version != grant->version)
        return true;
    struct primary_lease *lease = replica->lease;
    if (lease && lease->renewal_ns && grant->is_renewal) {
        lease->end_ns = end_ns_from(server, lease->renewal_ns);
        lease->renewal_ns = 0;
    }
    if (lease || grant->is_renewal)
        return true;
    if (grant->n_secondaries >= MAX_LOCATION_SERVERS)
        return false;
    lease = replica->lease = NEW(party->allocator, struct primary_lease);
    replica->may_get_grant = false;
    lease->replica = replica;
    lease->end_ns = end_ns_from(server, replica->bumped_ns);
    list_init(&lease->waiting);
    list_append(&server->leases, &lease->link);
    for (size_t i = 0; i < grant->n_secondaries; i++)
        ARRAY_ADD(party->allocator, &lease->secondaries)->member = grant->secondaries[i];
    return true;
}

static Chunk__Lease describe(const struct primary_lease *lease)
{
    return *MESSAGE(Lease, lease, .handle = lease->replica->handle,
                    .version = lease->replica->version);
}

void lease_keep(struct chunkserver *server, struct primary_lease *lease)
{
    struct party *party = &server->party;
    if (lease->renewal_ns || !party_reaches(party, party->master) ||
        !party_is_due(party, lease->end_ns - party->options[CHUNK_LEASE] / 2))
        return;
    Chunk__Lease request = describe(lease);
    party_send(party, party->master, FRAME(RENEW, renew, &request));
    lease->renewal_ns = party->now_ns;
}

const char *lease_use(struct chunkserver *server, struct replica *replica, uint64_t version)
{
    struct party *party = &server->party;
    struct primary_lease *lease = replica && replica->version == version ? replica->lease : NULL;
    if (!lease || replica->is_damaged)
        return "it is not the primary";
    lease_keep(server, lease);
    if (party->now_ns >= lease->end_ns)
        return "its lease has run out";
    ARRAY_EACH (secondary, &lease->secondaries) {
        if (!party_reaches(party, secondary->member))
            return arena_printf(&party->scratch, "it cannot reach %s",
                                party_name(party, secondary->member));
    }
    return NULL;
}

static void dismiss(struct chunkserver *server, struct waiting_result *waiting)
{
    server->held_bytes -= waiting->result.data.len;
    list_remove(&waiting->link);
    memory_free(server->party.allocator, waiting->result.data.data);
    memory_free(server->party.allocator, waiting);
}

static void send_confirmed(struct chunkserver *server, struct primary_lease *lease)
{
    uint64_t confirmed = lease->last_ticket;
    ARRAY_EACH (secondary, &lease->secondaries) {
        if (!PLANTED("chunk-acknowledged-early"))
            confirmed = MIN(confirmed, secondary->ticket);
    }
    LIST_EACH (waiting, &lease->waiting, struct waiting_result, link) {
        if (waiting->ticket > confirmed)
            return;
        if (waiting->result.data.len)
            reads_send_result(server, waiting->client, &waiting->result);
        else
            party_send(&server->party, waiting->client, FRAME(RESULT, result, &waiting->result));
        dismiss(server, waiting);
    }
}

void lease_forward(struct chunkserver *server, struct primary_lease *lease, Chunk__Forward *forward,
                   uint32_t client, const Chunk__Result *result)
{
    struct party *party = &server->party;
    forward->handle = lease->replica->handle;
    forward->version = lease->replica->version;
    forward->ticket = ++lease->last_ticket;
    /* Ahead of this server's own commit, so that the flushes overlap. If that fails the lease is
     * gone, and the master takes whichever replica has the most. */
    ARRAY_EACH (secondary, &lease->secondaries)
        party_send_now(party, secondary->member, FRAME(FORWARD, forward, forward));

    struct waiting_result *waiting = NEW(party->allocator, struct waiting_result);
    *waiting = (struct waiting_result){.ticket = forward->ticket, .client = client};
    waiting->result = *result;
    waiting->result.data.data = memory_copy(party->allocator, result->data.data, result->data.len);
    server->held_bytes += result->data.len;
    list_append(&lease->waiting, &waiting->link);
    send_confirmed(server, lease);
}

void lease_end(struct chunkserver *server, struct primary_lease *lease, const char *why)
{
    LIST_EACH (waiting, &lease->waiting, struct waiting_result, link) {
        party_send(&server->party, waiting->client,
                   FRAME(RESULT, result, REFUSAL(waiting->result.id, UNCERTAIN, why)));
        dismiss(server, waiting);
    }
    lease->replica->lease = NULL;
    list_remove(&lease->link);
    ARRAY_FREE(server->party.allocator, &lease->secondaries);
    memory_free(server->party.allocator, lease);
}

static void release(struct chunkserver *server, struct primary_lease *lease, const char *why)
{
    Chunk__Lease released = describe(lease);
    party_send(&server->party, server->party.master, FRAME(RELEASE, release, &released));
    lease_end(server, lease, why);
}

static struct secondary *find_secondary(const struct primary_lease *lease, uint32_t member)
{
    ARRAY_EACH (secondary, &lease->secondaries) {
        if (secondary->member == member)
            return secondary;
    }
    return NULL;
}

void lease_take_answer(struct chunkserver *server, uint32_t from, const Chunk__Applied *applied)
{
    struct party *party = &server->party;
    const struct replica *replica = replica_find(server, applied->handle);
    struct primary_lease *lease =
        replica && replica->version == applied->version ? replica->lease : NULL;
    struct secondary *secondary = lease ? find_secondary(lease, from) : NULL;
    if (!secondary)
        return;
    if (*applied->error) {
        release(server, lease,
                arena_printf(&party->scratch, "%s refused: %.200s", party_name(party, from),
                             applied->error));
        return;
    }
    secondary->ticket = applied->ticket;
    send_confirmed(server, lease);
}

void leases_note_loss(struct chunkserver *server, uint32_t member)
{
    struct party *party = &server->party;
    LIST_EACH (lease, &server->leases, struct primary_lease, link) {
        LIST_EACH (waiting, &lease->waiting, struct waiting_result, link) {
            if (waiting->client == member)
                waiting->client = NOBODY;
        }
        if (member == party->master)
            lease->renewal_ns = 0;
        const struct secondary *secondary = find_secondary(lease, member);
        if (secondary && secondary->ticket < lease->last_ticket)
            release(
                server, lease,
                arena_printf(&party->scratch, "it lost touch with %s", party_name(party, member)));
    }
}

void leases_release_idle(struct chunkserver *server)
{
    /* One that was never used has a client on its way, which could otherwise starve. */
    LIST_EACH (lease, &server->leases, struct primary_lease, link) {
        if (lease->last_ticket && list_empty(&lease->waiting) &&
            !pushes_wait_for(server, lease->replica->handle) &&
            party_reaches(&server->party, server->party.master))
            release(server, lease, "");
    }
}

void leases_describe(const struct chunkserver *server, Control__Status *status, struct arena *arena)
{
    int64_t now_ns = server->party.env->now_ns(server->party.env);
    uint64_t count = 0;
    LIST_EACH (lease, &server->leases, struct primary_lease, link) {
        count += now_ns < lease->end_ns;
        status->backlog += list_count(&lease->waiting);
    }
    status_count(status, "leases", count, arena);
}

uint64_t lease_fingerprint(const struct primary_lease *lease)
{
    uint64_t hash =
        HASH(1, lease->last_ticket, (uint64_t)lease->renewal_ns, (uint64_t)lease->end_ns);
    ARRAY_EACH (secondary, &lease->secondaries)
        hash = HASH(hash, secondary->member, secondary->ticket);
    LIST_EACH (waiting, &lease->waiting, struct waiting_result, link)
        hash = HASH(hash_bytes(hash, waiting->result.data.data, waiting->result.data.len),
                    waiting->ticket, waiting->client, waiting->result.id, waiting->result.stamp,
                    waiting->result.offset, waiting->result.length);
    return hash;
}
