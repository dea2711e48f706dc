/* One mutation of one chunk: push the data to every replica, and then ask the primary. */
#include "node/chunk/client/client.h"

#include "proto/message.h"

enum {
    PUSH_BYTES = 256 << 10
};

static struct bytes content_at(struct chunk_client *client, const struct part *part, size_t size)
{
    const Control__Call *request = &part->call->request;
    uint64_t offset = part->source_offset + part->moved_bytes;
    if (!request->seed)
        return bytes_of(request->data.data + offset, size);
    uint8_t *content = memory_resize(&client->party.scratch.allocator, NULL, size);
    random_content(request->seed, offset, content, size);
    return bytes_of(content, size);
}

static bool have_room(const struct party *party, const Chunk__Location *location)
{
    for (size_t i = 0; i < location->n_servers; i++) {
        if (party->env->queued_bytes(party->env, party->peer_of[location->servers[i]]) >=
            ENV_SEND_WINDOW_BYTES)
            return false;
    }
    return true;
}

static void push(struct chunk_client *client, struct part *part)
{
    struct party *party = &client->party;
    const Chunk__Location *location = part->reply->location;
    if (part->tickets.count == 0) {
        client->last_ticket++;
        for (size_t i = 0; i < location->n_servers; i++)
            part_expect(client, part,
                        (struct ticket){client->last_ticket, location->servers[i], i});
    }
    while (part->moved_bytes < part->size && have_room(party, location)) {
        struct bytes data =
            content_at(client, part, MIN(PUSH_BYTES, part->size - part->moved_bytes));
        const Chunk__Frame *frame = FRAME(
            PUSH, push,
            MESSAGE(Push, push, .id = part->tickets.items[0].id,
                    .mutation = part->mutation.mutation, .handle = location->handle,
                    .offset = part->moved_bytes, .total = part->size, .data = message_field(data)));
        for (size_t i = 0; i < location->n_servers; i++)
            party_send_now(party, location->servers[i], frame);
        part->moved_bytes += data.size;
        part_note_progress(client, part);
        arena_clear(&party->scratch);
    }
}

static void execute(struct chunk_client *client, struct part *part)
{
    const Chunk__Location *location = part->reply->location;
    Chunk__Mutation *mutation = &part->mutation;
    mutation->id = ++client->last_ticket;
    mutation->handle = location->handle;
    mutation->version = location->version;
    mutation->offset = part->offset;
    mutation->size = part->size;
    mutation->is_repeat = part_may_have_acted(part); /* in a draft, twice does no harm */
    part->is_executing = true;
    part_expect(client, part, (struct ticket){.id = mutation->id, .member = location->servers[0]});
    party_send_now(&client->party, location->servers[0], FRAME(EXECUTE, execute, mutation));
}

static void go(struct chunk_client *client, struct part *part)
{
    const Chunk__Location *location = part->reply->location;
    bool has_pushed = part->moved_bytes == part->size;
    if (has_pushed && part->tickets.count)
        return;
    if (!location || !location->is_leased) {
        part_retry(client, part, client->party.master, "it named no primary");
        return;
    }
    for (size_t i = 0; i < (has_pushed ? 1 : location->n_servers); i++) {
        if (!party_reaches(&client->party, location->servers[i])) {
            part_retry(client, part, location->servers[i], "it cannot be reached");
            return;
        }
    }
    if (has_pushed)
        execute(client, part);
    else
        push(client, part);
}

static void take_outcome(struct chunk_client *client, struct part *part, uint32_t primary,
                         const Chunk__Result *result)
{
    Chunk__Refusal refusal = result ? result->refusal : CHUNK__REFUSAL__UNCERTAIN;
    part->is_executing = false;
    part->may_have_acted |= refusal != CHUNK__REFUSAL__NOT_NOW;
    if (part->may_have_acted && part->ask.is_last) { /* only this chunk can tell */
        if (refusal || result->offset == client->party.chunk_size)
            locations_forget(client, &part->ask);
        part->ask.is_last = false;
        part->ask.index = part->reply->index;
    }
    if (refusal == CHUNK__REFUSAL__NOT_NOW || refusal == CHUNK__REFUSAL__UNCERTAIN) {
        part_retry(client, part, primary, result ? result->error : "the connection ended");
        return;
    }
    part->offset = result->offset;
    part->length = result->length;
    part_end(client, part, refusal ? CHUNK__REFUSAL__FORGOTTEN : refusal, result->error);
}

static void take(struct chunk_client *client, struct part *part, struct ticket ticket,
                 const Chunk__Result *result)
{
    Chunk__Mutation *mutation = &part->mutation;
    if (part->is_executing)
        take_outcome(client, part, ticket.member, result);
    else if (!result || result->refusal || part->moved_bytes < part->size)
        part_retry(client, part, ticket.member, result ? result->error : "the connection ended");
    else if (ticket.slot == 0)
        mutation->since_serial =
            part->may_have_acted ? MIN(mutation->since_serial, result->serial) : result->serial;
}

const struct part_type mutation_part = {go, take};
