#include "node/chunk/client/client.h"

#include "node/core/status.h"
#include "proto/message.h"

static struct chunk_client *client_of(struct party *party)
{
    return CONTAINER_OF(party, struct chunk_client, party);
}

static bool on_open(struct party *party, struct error *error)
{
    (void)error;
    struct chunk_client *client = client_of(party);
    list_init(&client->calls);
    list_init(&client->drafts);
    list_init(&client->cached);
    client->cache.allocator = client->cached_paths.allocator = party->allocator;
    client->distances =
        memory_new(party->allocator, party->member_count * sizeof *client->distances);
    return true;
}

static void on_close(struct party *party)
{
    struct chunk_client *client = client_of(party);
    calls_free(client);
    drafts_free(client);
    locations_forget_path(client, NULL);
    table_free(&client->cache);
    table_free(&client->cached_paths);
    memory_free(party->allocator, client->distances);
}

static void on_connected(struct party *party, uint32_t member)
{
    struct chunk_client *client = client_of(party);
    if (member == party->master) {
        /* The cache served while the master was away, but has missed what that had to say. */
        locations_forget_path(client, NULL);
        drafts_announce(client);
    } else if (party_has_role(party, member, CHUNK_SERVER)) {
        client->distances[member] = (struct distance){.round_trip_ns = NEVER};
        distance_measure(client, member);
    }
}

static void on_disconnected(struct party *party, uint32_t member)
{
    parts_note_loss(client_of(party), member);
}

static bool on_receive(struct party *party, uint32_t from, const Chunk__Frame *frame)
{
    struct chunk_client *client = client_of(party);
    bool is_master = from == party->master;
    if (is_master && frame->body_case == CHUNK__FRAME__BODY_REPLY)
        return parts_take_reply(client, frame->reply);
    if (is_master && frame->body_case == CHUNK__FRAME__BODY_INVALIDATE)
        locations_forget_path(client,
                              &(struct bytes){frame->invalidate.data, frame->invalidate.len});
    else if (!is_master && frame->body_case == CHUNK__FRAME__BODY_RESULT)
        parts_take_result(client, from, frame->result);
    else if (!is_master && frame->body_case == CHUNK__FRAME__BODY_PONG)
        distance_take_pong(client, from);
    else
        return false;
    return true;
}

static void on_command(struct party *party, const Control__Request *request)
{
    if (request->command_case == CONTROL__REQUEST__COMMAND_CALL)
        call_begin(client_of(party), request->call);
}

static void on_work(struct party *party)
{
    calls_work(client_of(party));
    drafts_expire(client_of(party));
}

static void on_describe(struct party *party, Control__Status *status, struct arena *arena)
{
    struct chunk_client *client = client_of(party);
    status_count(status, "calls", client->call_count, arena);
    status_count(status, "retries", client->retry_count, arena);
    status_count(status, "drafts", list_count(&client->drafts), arena);
    status_count(status, "decoded_reads", client->decoded_count, arena);
}

static uint64_t hash_part(const struct chunk_client *client, uint64_t hash, const struct part *part)
{
    const Chunk__Location *location = part->reply ? part->reply->location : NULL;
    hash = HASH(hash, part->stage, part->ask.kind, part->ask.index, part->ask.full_file,
                part->failures, (uint64_t)MAX(part->retry_ns, client->party.now_ns),
                part->moved_bytes, part->most_moved_bytes, part->may_have_acted, part->refusal,
                part->length, part->stamp, part->tried, part->slice_count, part->mutation.mutation,
                part->mutation.since_serial, part->mutation.offset, part->is_executing);
    hash = hash_bytes(HASH(hash, part->mutation.kind), part->data.data, part->data.size);
    if (location)
        hash = hash_bytes(HASH(hash, location->handle, location->version, location->stamp),
                          location->servers, location->n_servers * sizeof *location->servers);
    ARRAY_EACH (ticket, &part->tickets)
        hash = HASH(hash, ticket->id, ticket->member);
    return hash;
}

static uint64_t on_fingerprint(struct party *party)
{
    struct chunk_client *client = client_of(party);
    uint64_t hash = HASH(locations_fingerprint(client), client->last_ticket);
    LIST_EACH (call, &client->calls, struct chunk_call, link) {
        const Control__Call *request = &call->request;
        hash = hash_bytes(hash, request->path.data, request->path.len);
        hash = hash_bytes(hash, request->data.data, request->data.len);
        hash = hash_bytes(hash, call->data.data, call->data.size);
        hash = hash_bytes(hash, call->digests.data, call->digests.size);
        hash = HASH(hash, request->kind, request->offset, request->at_offset != 0, request->size,
                    request->seed, call->has_acted, call->stage, call->restarts, call->file,
                    call->next_index, call->done_bytes, call->chunk_count,
                    (uint64_t)call->deadline_ns);
        hash = hash_text(hash, call->trouble ? call->trouble : "");
        LIST_EACH (part, &call->parts, struct part, link)
            hash = hash_part(client, hash, part);
    }
    LIST_EACH (draft, &client->drafts, struct client_draft, link)
        hash = HASH(hash, draft->id, (uint64_t)draft->expiry_ns);
    for (uint32_t member = 0; member < party->member_count; member++) {
        const struct distance *distance = &client->distances[member];
        hash = HASH(hash, (uint64_t)distance_rank(client, member), (uint64_t)distance->pinged_ns,
                    distance->awaits_pong);
    }
    return hash;
}

const struct role client_role = {
    .state_bytes = sizeof(struct chunk_client),
    .open = on_open,
    .close = on_close,
    .connected = on_connected,
    .disconnected = on_disconnected,
    .receive = on_receive,
    .command = on_command,
    .work = on_work,
    .describe = on_describe,
    .fingerprint = on_fingerprint,
};
