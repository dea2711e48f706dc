#include "node/chunk/server/server.h"

/* Room for this many whole chunks, and at least this much. */
#define ROOM_CHUNKS 4
#define LEAST_ROOM_BYTES (128 * MIB)
/* What a push takes of that room at least, which limits their number too. */
#define LEAST_PUSH_BYTES (16 * KIB)

/* It outlasts its client's connection, since the primary may yet forward its mutation. */
struct pushed {
    struct list link;
    uint64_t mutation, handle, total;
    uint32_t client;
    struct buffer data;
    int64_t expiry_ns;
};

static struct pushed *find(const struct chunkserver *server, uint64_t mutation)
{
    LIST_EACH (pushed, &server->pushes, struct pushed, link) {
        if (pushed->mutation == mutation)
            return pushed;
    }
    return NULL;
}

static void discard(struct chunkserver *server, struct pushed *pushed)
{
    server->pushed_bytes -= MAX(pushed->total, LEAST_PUSH_BYTES);
    list_remove(&pushed->link);
    buffer_free(&pushed->data);
    memory_free(server->party.allocator, pushed);
}

void pushes_forget(struct chunkserver *server, uint64_t mutation)
{
    struct pushed *pushed = find(server, mutation);
    if (pushed)
        discard(server, pushed);
}

static struct pushed *begin(struct chunkserver *server, const Chunk__Push *push)
{
    struct party *party = &server->party;
    pushes_forget(server, push->mutation);
    uint64_t charge = MAX(push->total, LEAST_PUSH_BYTES);
    if (server->pushed_bytes + charge > MAX(ROOM_CHUNKS * party->chunk_size, LEAST_ROOM_BYTES))
        return NULL;
    struct pushed *pushed = NEW(party->allocator, struct pushed);
    *pushed = (struct pushed){.mutation = push->mutation,
                              .handle = push->handle,
                              .total = push->total,
                              .data.allocator = party->allocator};
    buffer_extend(&pushed->data, push->total);
    pushed->data.size = 0;
    server->pushed_bytes += charge;
    return pushed;
}

bool pushes_receive(struct chunkserver *server, uint32_t from, const Chunk__Push *push)
{
    struct party *party = &server->party;
    if (push->total > party->chunk_size || push->offset >= push->total ||
        push->data.len > push->total - push->offset)
        return false;
    struct pushed *pushed = push->offset == 0 ? begin(server, push) : find(server, push->mutation);
    bool is_kept = pushed && pushed->total == push->total && pushed->data.size == push->offset;
    if (pushed) {
        pushed->client = from;
        pushed->expiry_ns = party->now_ns + party->options[CHUNK_TIMEOUT];
        list_append(&server->pushes, &pushed->link);
    }
    if (is_kept)
        buffer_append(&pushed->data, push->data.data, push->data.len);
    if (push->offset + push->data.len < push->total)
        return true;

    const struct replica *replica = replica_find(server, push->handle);
    if (is_kept && replica) {
        party_send_now(party, from,
                       FRAME(RESULT, result,
                             MESSAGE(Result, result, .id = push->id, .serial = replica->serial)));
        return true;
    }
    pushes_forget(server, push->mutation);
    const char *why = replica ? "it has no room for more writes" : "it has no such replica";
    party_send_now(party, from, FRAME(RESULT, result, REFUSAL(push->id, NOT_NOW, why)));
    return true;
}

bool pushes_find(const struct chunkserver *server, uint64_t mutation, uint64_t size,
                 struct bytes *data)
{
    const struct pushed *pushed = size ? find(server, mutation) : NULL;
    *data = pushed ? buffer_bytes(&pushed->data) : bytes_of(NULL, 0);
    return data->size == size;
}

bool pushes_wait_for(const struct chunkserver *server, uint64_t handle)
{
    LIST_EACH (pushed, &server->pushes, struct pushed, link) {
        if (pushed->handle == handle)
            return true;
    }
    return false;
}

void pushes_expire(struct chunkserver *server)
{
    LIST_EACH (pushed, &server->pushes, struct pushed, link) {
        if (!party_is_due(&server->party, pushed->expiry_ns))
            return;
        discard(server, pushed);
    }
}

void pushes_keep_leases(struct chunkserver *server)
{
    LIST_EACH (pushed, &server->pushes, struct pushed, link) {
        const struct replica *replica = replica_find(server, pushed->handle);
        if (replica && replica->lease && party_reaches(&server->party, pushed->client))
            lease_keep(server, replica->lease);
    }
}

void pushes_free(struct chunkserver *server)
{
    LIST_EACH (pushed, &server->pushes, struct pushed, link)
        discard(server, pushed);
}

uint64_t pushes_fingerprint(const struct chunkserver *server)
{
    uint64_t sum = 0;
    LIST_EACH (pushed, &server->pushes, struct pushed, link)
        sum += hash_bytes(
            HASH(0, pushed->mutation, pushed->handle, pushed->total, (uint64_t)pushed->expiry_ns),
            pushed->data.data, pushed->data.size);
    return sum;
}
