/* A fetch reads one slice at a time from each of its sources, into a body of its own. Only when
 * that is whole does it take the place of any replica that was there. */
#include "node/chunk/server/server.h"

#include "node/chunk/pieces.h"
#include "node/store/erasure.h"
#include "proto/message.h"

struct fetch_source {
    uint32_t server;
    uint64_t handle, stamp;
    uint64_t read_id; /* of a read that has no result yet, or 0 */
    struct buffer slice;
};

struct replica_fetch {
    struct list link;
    Chunk__Replica replica;
    struct erasure_recipe *recipe; /* NULL for a copy */
    uint64_t offset;
    bool has_asked; /* for the slice at `offset` */
    size_t source_count;
    struct fetch_source sources[];
};

static void dismiss(struct chunkserver *server, struct replica_fetch *fetch)
{
    for (size_t i = 0; i < fetch->source_count; i++)
        buffer_free(&fetch->sources[i].slice);
    if (fetch->recipe)
        erasure_recipe_free(fetch->recipe);
    list_remove(&fetch->link);
    memory_free(server->party.allocator, fetch->replica.recent);
    memory_free(server->party.allocator, fetch);
}

static void finish(struct chunkserver *server, struct replica_fetch *fetch, const char *error)
{
    if (*error)
        *ARRAY_ADD(server->party.allocator, &server->loose_bodies) = fetch->replica.body;
    party_send(
        &server->party, server->party.master,
        FRAME(FETCHED, fetched,
              MESSAGE(Fetched, fetched, .handle = fetch->replica.handle, .error = (char *)error)));
    dismiss(server, fetch);
}

static bool fail(struct chunkserver *server, struct replica_fetch *fetch, uint32_t source,
                 const char *why)
{
    struct party *party = &server->party;
    finish(server, fetch,
           arena_printf(&party->scratch, "from %s: %.200s", party_name(party, source), why));
    return false;
}

static struct erasure_recipe *make_recipe(struct party *party, const Chunk__Fetch *order)
{
    if (order->n_sources + order->parity_count > ERASURE_BLOCKS_MAX)
        return NULL;
    unsigned positions[ERASURE_BLOCKS_MAX];
    for (size_t i = 0; i < order->n_sources; i++)
        positions[i] = order->sources[i]->position;
    struct erasure_code *code =
        erasure_code_new(party->allocator, (unsigned)order->n_sources, order->parity_count);
    struct erasure_recipe *recipe = erasure_recipe_new(code, positions, order->position);
    erasure_code_free(code);
    return recipe;
}

bool fetch_begin(struct chunkserver *server, const Chunk__Fetch *order)
{
    struct party *party = &server->party;
    const Chunk__Replica *wanted = order->replica;
    bool is_sound = wanted && wanted->length <= party->chunk_size && order->n_sources >= 1 &&
                    (order->parity_count || order->n_sources == 1);
    for (size_t i = 0; i < order->n_sources; i++)
        is_sound &= order->sources[i]->n_servers == 1;
    struct erasure_recipe *recipe = NULL;
    if (!is_sound || (order->parity_count && !(recipe = make_recipe(party, order))))
        return false;

    struct replica_fetch *fetch =
        memory_new(party->allocator, sizeof *fetch + order->n_sources * sizeof *fetch->sources);
    fetch->replica =
        *MESSAGE(Replica, replica, .handle = wanted->handle, .version = wanted->version,
                 .serial = wanted->serial, .stamp = wanted->stamp, .length = wanted->length,
                 .body = ++server->last_body);
    fetch->recipe = recipe;
    fetch->source_count = order->n_sources;
    for (size_t i = 0; i < order->n_sources; i++)
        fetch->sources[i] = (struct fetch_source){.server = order->sources[i]->servers[0],
                                                  .handle = order->sources[i]->handle,
                                                  .stamp = order->sources[i]->stamp,
                                                  .slice.allocator = party->allocator};
    list_append(&server->fetches, &fetch->link);
    return true;
}

static size_t slice_bytes(const struct replica_fetch *fetch)
{
    return MIN(SLICE_BYTES, fetch->replica.length - fetch->offset);
}

/* False if the fetch has ended. */
static bool take(struct chunkserver *server, struct replica_fetch *fetch,
                 struct fetch_source *source, const Chunk__Result *result)
{
    struct allocator *allocator = server->party.allocator;
    if (result->refusal)
        return fail(server, fetch, source->server, result->error);
    if (!fetch->recipe && result->data.len != slice_bytes(fetch))
        return fail(server, fetch, source->server, "its replica has another length");
    source->read_id = 0;
    source->slice.size = 0;
    buffer_append(&source->slice, result->data.data, result->data.len);
    if (!fetch->recipe && !fetch->replica.recent) {
        fetch->replica.n_recent = result->n_recent;
        fetch->replica.recent =
            memory_copy(allocator, result->recent, result->n_recent * sizeof *result->recent);
    }
    return true;
}

void fetch_take_result(struct chunkserver *server, uint32_t from, const Chunk__Result *result)
{
    LIST_EACH (fetch, &server->fetches, struct replica_fetch, link) {
        for (struct fetch_source *source = fetch->sources;
             source < fetch->sources + fetch->source_count; source++) {
            if (source->server == from && source->read_id && source->read_id == result->id) {
                take(server, fetch, source, result);
                return;
            }
        }
    }
}

static bool ask(struct chunkserver *server, struct replica_fetch *fetch,
                struct fetch_source *source)
{
    struct party *party = &server->party;
    Chunk__Read *read = MESSAGE(Read, read, .id = ++server->last_read_id, .handle = source->handle,
                                .demand = CHUNK__READ__DEMAND__STAMP, .stamp = source->stamp,
                                .offset = fetch->offset, .size = slice_bytes(fetch));
    if (source->server == party->self) {
        Chunk__Result result = reads_perform(server, read);
        return take(server, fetch, source, &result);
    }
    if (!party_reaches(party, source->server))
        return fail(server, fetch, source->server, "there is no connection");
    source->read_id = read->id;
    party_send_now(party, source->server, FRAME(READ, read, read));
    return true;
}

static bool has_every_slice(const struct replica_fetch *fetch)
{
    for (size_t i = 0; i < fetch->source_count; i++) {
        if (fetch->sources[i].read_id)
            return false;
    }
    return fetch->has_asked;
}

static bool store_slice(struct chunkserver *server, struct replica_fetch *fetch)
{
    struct party *party = &server->party;
    struct bytes data = buffer_bytes(&fetch->sources[0].slice);
    if (fetch->recipe) {
        struct bytes *slices = arena_new(&party->scratch, fetch->source_count, sizeof *slices);
        for (size_t i = 0; i < fetch->source_count; i++)
            slices[i] = buffer_bytes(&fetch->sources[i].slice);
        uint8_t *decoded = arena_new(&party->scratch, slice_bytes(fetch), 1);
        erasure_recipe_apply(fetch->recipe, slices, decoded, slice_bytes(fetch));
        data = bytes_of(decoded, slice_bytes(fetch));
    }
    server->has_changes = true;
    if (!pieces_write(party->env->store, fetch->replica.body, fetch->offset, fetch->offset, data))
        return fail(server, fetch, party->self, "what it stored is damaged");
    fetch->offset += data.size;
    fetch->has_asked = false;
    return true;
}

static void install(struct chunkserver *server, struct replica_fetch *fetch)
{
    const struct replica *present = replica_find(server, fetch->replica.handle);
    if (present && present->version > fetch->replica.version) {
        finish(server, fetch, "it has a later version");
        return;
    }
    replica_install(server, &fetch->replica);
    finish(server, fetch, "");
}

static void advance(struct chunkserver *server, struct replica_fetch *fetch)
{
    if (has_every_slice(fetch) && !store_slice(server, fetch))
        return;
    if (fetch->offset == fetch->replica.length) {
        install(server, fetch);
        return;
    }
    for (size_t i = 0; !fetch->has_asked && i < fetch->source_count; i++) {
        if (!ask(server, fetch, &fetch->sources[i]))
            return;
    }
    fetch->has_asked = true;
    if (has_every_slice(fetch))
        server->party.wake_ns = 0;
}

void fetches_work(struct chunkserver *server)
{
    LIST_EACH (fetch, &server->fetches, struct replica_fetch, link)
        advance(server, fetch);
}

void fetch_cancel(struct chunkserver *server, uint64_t handle)
{
    LIST_EACH (fetch, &server->fetches, struct replica_fetch, link) {
        if (fetch->replica.handle == handle)
            finish(server, fetch, "the master dropped it");
    }
}

static bool waits_for(const struct replica_fetch *fetch, uint32_t member)
{
    for (size_t i = 0; i < fetch->source_count; i++) {
        if (fetch->sources[i].server == member && fetch->sources[i].read_id)
            return true;
    }
    return false;
}

/* The master forgets its orders when the connection ends, so they end with it. */
void fetches_note_loss(struct chunkserver *server, uint32_t member)
{
    LIST_EACH (fetch, &server->fetches, struct replica_fetch, link) {
        if (member == server->party.master || waits_for(fetch, member))
            fail(server, fetch, member, "the connection ended");
    }
}

uint64_t fetches_fingerprint(const struct chunkserver *server)
{
    uint64_t hash = 0;
    LIST_EACH (fetch, &server->fetches, struct replica_fetch, link) {
        hash = HASH(hash, fetch->replica.handle, fetch->replica.version, fetch->replica.stamp,
                    fetch->offset, fetch->has_asked);
        for (size_t i = 0; i < fetch->source_count; i++)
            hash = HASH(hash, fetch->sources[i].server, fetch->sources[i].read_id);
    }
    return hash;
}
