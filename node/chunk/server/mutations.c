#include "node/chunk/server/server.h"

#include "node/core/planted.h"

enum {
    MOST_EARLY_MUTATIONS = 4096 /* any more are refused, and their clients try again */
};

struct early_mutation {
    struct list link;
    uint32_t client;
    Chunk__Mutation mutation;
};

static bool refuse(struct chunkserver *server, uint32_t client, Chunk__Result *refusal)
{
    party_send(&server->party, client, FRAME(RESULT, result, refusal));
    return true;
}

static bool find_earlier_attempt(const struct replica *replica, uint64_t mutation, uint64_t *offset)
{
    for (size_t i = 0; i < replica->recent.count && !PLANTED("chunk-applied-twice"); i += 2) {
        *offset = replica->recent.items[i + 1];
        if (replica->recent.items[i] == mutation)
            return true;
    }
    return false;
}

/* Whether an earlier attempt could be among the mutations that the replica no longer remembers. */
static bool may_have_forgotten(const struct replica *replica, const Chunk__Mutation *mutation)
{
    return mutation->is_repeat && mutation->kind != CHUNK__MUTATION__KIND__PAD &&
           replica->serial - replica->recent.count / 2 > mutation->since_serial;
}

/* What the mutation comes to on this replica: an offset and a size. */
static void resolve(const struct chunkserver *server, const struct replica *replica,
                    const Chunk__Mutation *mutation, Chunk__Forward *forward)
{
    uint64_t chunk_size = server->party.chunk_size;
    bool is_record = mutation->kind == CHUNK__MUTATION__KIND__APPEND;
    bool pads = mutation->kind == CHUNK__MUTATION__KIND__PAD ||
                (is_record && replica->length + mutation->size > chunk_size);
    forward->mutation = mutation->mutation;
    forward->offset = pads ? chunk_size : is_record ? replica->length : mutation->offset;
    forward->size = pads ? 0 : mutation->size;
}

/* The master tells the primary and the client at once, so the client may come first. Refusing it
 * would have it push all its data again. */
static bool is_early(const struct chunkserver *server, const Chunk__Mutation *mutation)
{
    const struct replica *replica = replica_find(server, mutation->handle);
    return replica && replica->version == mutation->version && replica->may_get_grant &&
           party_reaches(&server->party, server->party.master);
}

bool mutation_execute(struct chunkserver *server, uint32_t client, const Chunk__Mutation *mutation)
{
    uint64_t chunk_size = server->party.chunk_size, id = mutation->id;
    if (!mutation->mutation || mutation->size > chunk_size ||
        mutation->offset > chunk_size - mutation->size)
        return false;
    if (is_early(server, mutation) && server->early_count < MOST_EARLY_MUTATIONS) {
        server->early_count++;
        struct early_mutation *early = NEW(server->party.allocator, struct early_mutation);
        *early = (struct early_mutation){.client = client, .mutation = *mutation};
        list_append(&server->early_mutations, &early->link);
        return true;
    }
    struct replica *replica = replica_find(server, mutation->handle);
    const char *obstacle = lease_use(server, replica, mutation->version);
    if (obstacle)
        return refuse(server, client, REFUSAL(id, NOT_NOW, obstacle));

    Chunk__Forward *forward = MESSAGE(Forward, forward, .stamp = replica->stamp);
    Chunk__Result *result = MESSAGE(Result, result, .id = id);
    /* An earlier attempt may not have reached the secondaries yet, so they confirm it too. */
    if (!find_earlier_attempt(replica, mutation->mutation, &result->offset)) {
        if (may_have_forgotten(replica, mutation))
            return refuse(
                server, client,
                REFUSAL(id, FORGOTTEN, "it cannot tell whether it has done this already"));
        struct bytes data;
        uint64_t old_length = replica->length;
        resolve(server, replica, mutation, forward);
        if (!pushes_find(server, mutation->mutation, forward->size, &data))
            return refuse(server, client, REFUSAL(id, NOT_NOW, "the data is no longer there"));
        if (!replica_mutate(server, replica, mutation->mutation, forward->offset, data))
            return refuse(server, client, REFUSAL(id, NOT_NOW, "its replica is damaged"));
        if (replica->length != old_length) /* for listings */
            replica_report(server, replica);
        result->offset = forward->offset;
    }
    pushes_forget(server, mutation->mutation);
    result->length = replica->length;
    lease_forward(server, replica->lease, forward, client, result);
    return true;
}

static void dismiss(struct chunkserver *server, struct early_mutation *early)
{
    server->early_count--;
    list_remove(&early->link);
    memory_free(server->party.allocator, early);
}

void mutations_resume(struct chunkserver *server)
{
    LIST_EACH (early, &server->early_mutations, struct early_mutation, link) {
        if (is_early(server, &early->mutation))
            continue;
        mutation_execute(server, early->client, &early->mutation);
        dismiss(server, early);
    }
}

void mutations_forget(struct chunkserver *server, uint32_t client)
{
    LIST_EACH (early, &server->early_mutations, struct early_mutation, link) {
        if (client == NOBODY || early->client == client)
            dismiss(server, early);
    }
}

uint64_t mutations_fingerprint(const struct chunkserver *server)
{
    uint64_t hash = 0;
    LIST_EACH (early, &server->early_mutations, struct early_mutation, link)
        hash = HASH(hash, early->client, early->mutation.id, early->mutation.mutation,
                    early->mutation.version, early->mutation.since_serial,
                    early->mutation.is_repeat != 0, early->mutation.handle, early->mutation.kind,
                    early->mutation.offset, early->mutation.size);
    return hash;
}

static const char *follow(struct chunkserver *server, const Chunk__Forward *forward)
{
    struct replica *replica = replica_find(server, forward->handle);
    struct bytes data;
    if (!replica || replica->is_damaged)
        return "it has no sound replica";
    if (replica->version != forward->version && !PLANTED("chunk-old-primary-obeyed"))
        return "the lease is over";
    if (replica->stamp != forward->stamp)
        return "it has missed a mutation";
    if (!forward->mutation)
        return "";
    if (!pushes_find(server, forward->mutation, forward->size, &data))
        return "the data is no longer there";
    return replica_mutate(server, replica, forward->mutation, forward->offset, data)
               ? ""
               : "its replica is damaged";
}

bool mutation_follow(struct chunkserver *server, uint32_t primary, const Chunk__Forward *forward)
{
    uint64_t chunk_size = server->party.chunk_size;
    if (forward->size > chunk_size || forward->offset > chunk_size - forward->size)
        return false;
    const char *error = follow(server, forward);
    if (!*error)
        pushes_forget(server, forward->mutation);
    party_send(
        &server->party, primary,
        FRAME(APPLIED, applied,
              MESSAGE(Applied, applied, .handle = forward->handle, .version = forward->version,
                      .ticket = forward->ticket, .error = (char *)error)));
    return true;
}
