/* Reads a range of one chunk, a slice at a time. If the chunk does more than grow in between, it
 * starts over. */
#include "node/chunk/client/client.h"

#include "node/store/erasure.h"
#include "proto/message.h"

static size_t slice_bytes(const struct part *part)
{
    return MIN(SLICE_BYTES, part->size - part->moved_bytes);
}

static void request(struct chunk_client *client, struct part *part, const Chunk__Location *location,
                    size_t server_slot, size_t slot, Chunk__Read__Demand demand)
{
    struct ticket ticket = {++client->last_ticket, location->servers[server_slot], slot};
    part_expect(client, part, ticket);
    party_send_now(
        &client->party, ticket.member,
        FRAME(READ, read,
              MESSAGE(Read, read, .id = ticket.id, .handle = location->handle, .demand = demand,
                      .version = location->version, .stamp = location->stamp,
                      .offset = part->offset + part->moved_bytes, .size = slice_bytes(part))));
}

static void request_blocks(struct chunk_client *client, struct part *part)
{
    const Chunk__Reply *reply = part->reply;
    if (!part->slices)
        part->slices = arena_new(&part->arena, reply->n_blocks, sizeof *part->slices);
    for (size_t block = 0; block < reply->n_blocks; block++) {
        part->slices[block] = bytes_of(NULL, 0);
        size_t slot = distance_nearest(client, reply->blocks[block], 0);
        if (slot != SIZE_MAX)
            request(client, part, reply->blocks[block], slot, block, CHUNK__READ__DEMAND__STAMP);
    }
    part->slice_count = 0;
    arena_clear(&part->slice_arena);
    if (part->tickets.count < reply->data_count)
        part_retry(client, part, NOBODY, "too few blocks of the chunk's group can be reached");
}

static void request_replicas(struct chunk_client *client, struct part *part)
{
    const Chunk__Location *location = part->reply->location;
    int64_t mode = client->party.options[CHUNK_READS];
    Chunk__Read__Demand demand = mode != READS_LINEARIZABLE ? CHUNK__READ__DEMAND__VERSION
                                 : location->is_leased      ? CHUNK__READ__DEMAND__PRIMARY
                                                            : CHUNK__READ__DEMAND__STAMP;
    uint64_t passed = part->tried | (demand == CHUNK__READ__DEMAND__PRIMARY ? ~UINT64_C(1) : 0);
    for (size_t slot; (slot = distance_nearest(client, location, passed)) != SIZE_MAX;) {
        request(client, part, location, slot, slot, demand);
        passed |= mode == READS_FASTEST ? UINT64_C(1) << slot : UINT64_MAX;
    }
    if (part->tickets.count == 0)
        part_retry(client, part, NOBODY,
                   part->tried ? part->call->trouble : "no server that has it can be reached");
}

static void go(struct chunk_client *client, struct part *part)
{
    if (part->tickets.count)
        return;
    if (!part->reply->location) {
        part->length = 0;
        part_end(client, part, CHUNK__REFUSAL__NONE, NULL);
    } else if (part->reply->location->n_servers) {
        request_replicas(client, part);
    } else {
        request_blocks(client, part);
    }
}

static void accept_slice(struct chunk_client *client, struct part *part,
                         const Chunk__Result *result)
{
    struct bytes slice = message_bytes(result->data);
    bool has_grown = result->basis && result->basis == part->basis && result->length > part->length;
    part->tickets.count = 0;
    if (part->moved_bytes && result->stamp != part->stamp && !has_grown) {
        call_note_trouble(client, part->call, "the chunk keeps changing while it is read");
        part->moved_bytes = 0;
        return;
    }
    if (part->moved_bytes == 0) {
        digester_init(&part->digester);
        part->data.size = 0;
    }
    part->stamp = result->stamp;
    part->basis = result->basis;
    part->length = result->length;
    part->moved_bytes += slice.size;
    bool wants_data = part->call->request.wants_data;
    if (!wants_data)
        digester_add(&part->digester, slice);
    if (wants_data || part->moved_bytes <= CALL_SHOWN_BYTES)
        buffer_append(&part->data, slice.data, slice.size);
    part_note_progress(client, part);
    if (part->moved_bytes == part->size || part->offset + part->moved_bytes >= part->length)
        part_end(client, part, CHUNK__REFUSAL__NONE, NULL);
}

/* What the next slice of a chunk of this length has. */
static size_t expected_bytes(const struct part *part, uint64_t length)
{
    uint64_t offset = part->offset + part->moved_bytes;
    return offset < length ? MIN(slice_bytes(part), length - offset) : 0;
}

static void decode(struct chunk_client *client, struct part *part)
{
    struct arena *scratch = &client->party.scratch;
    const Chunk__Reply *reply = part->reply;
    unsigned positions[ERASURE_BLOCKS_MAX];
    struct bytes slices[ERASURE_BLOCKS_MAX];
    for (size_t block = 0, count = 0; block < reply->n_blocks; block++) {
        if (!part->slices[block].data)
            continue;
        positions[count] = reply->blocks[block]->position;
        slices[count++] = part->slices[block];
    }
    const struct erasure_recipe *recipe = erasure_recipe_new(
        erasure_code_new(&scratch->allocator, reply->data_count, reply->parity_count), positions,
        reply->location->position);
    if (!recipe) {
        part_retry(client, part, client->party.master, "it named blocks that are of no one group");
        return;
    }
    size_t size = expected_bytes(part, reply->location->length);
    uint8_t *decoded = arena_new(scratch, size, 1);
    erasure_recipe_apply(recipe, slices, decoded, size);
    client->decoded_count++;
    accept_slice(client, part,
                 MESSAGE(Result, result, .stamp = reply->location->stamp,
                         .length = reply->location->length, .data = {size, decoded}));
}

static void take_block(struct chunk_client *client, struct part *part, struct ticket ticket,
                       const Chunk__Result *result, const char *trouble)
{
    if (trouble) {
        if (part->slice_count + part->tickets.count < part->reply->data_count)
            part_retry(client, part, ticket.member, trouble);
        return;
    }
    part->slices[ticket.slot] =
        bytes_of(memory_copy(&part->slice_arena.allocator, result->data.data, result->data.len),
                 result->data.len);
    if (++part->slice_count == part->reply->data_count)
        decode(client, part);
}

static void take(struct chunk_client *client, struct part *part, struct ticket ticket,
                 const Chunk__Result *result)
{
    const char *trouble = NULL;
    if (!result || result->refusal)
        trouble = result ? result->error : "the connection ended";
    else if (result->length > client->party.chunk_size ||
             result->data.len != expected_bytes(part, result->length))
        trouble = "it sent the wrong number of bytes";

    if (part->reply->location->n_servers == 0) {
        take_block(client, part, ticket, result, trouble);
    } else if (trouble) {
        part->tried |= UINT64_C(1) << ticket.slot;
        call_note_trouble(client, part->call,
                          arena_printf(&client->party.scratch, "%s: %s",
                                       party_name(&client->party, ticket.member), trouble));
    } else {
        accept_slice(client, part, result);
    }
}

const struct part_type read_part = {go, take};
