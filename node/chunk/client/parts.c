#include "node/chunk/client/client.h"

#include "node/store/erasure.h"
#include "proto/message.h"

#define FIRST_PAUSE_NS (2 * MILLISECOND)
#define LONGEST_PAUSE_NS (200 * MILLISECOND)

struct part *part_new(struct chunk_client *client, struct chunk_call *call,
                      const struct part_type *type, Chunk__Ask__Kind kind, uint64_t index)
{
    struct part *part = NEW(client->party.allocator, struct part);
    part->call = call;
    part->type = type;
    part->ask = *MESSAGE(Ask, ask, .kind = kind, .path = call->request.path, .index = index);
    part->data.allocator = client->party.allocator;
    arena_init(&part->arena, client->party.allocator);
    arena_init(&part->slice_arena, client->party.allocator);
    list_append(&call->parts, &part->link);
    return part;
}

void part_free(struct chunk_client *client, struct part *part)
{
    list_remove(&part->link);
    arena_clear(&part->arena);
    arena_clear(&part->slice_arena);
    buffer_free(&part->data);
    ARRAY_FREE(client->party.allocator, &part->tickets);
    memory_free(client->party.allocator, part);
}

void parts_free(struct chunk_client *client, struct chunk_call *call)
{
    LIST_EACH (part, &call->parts, struct part, link)
        part_free(client, part);
}

void part_expect(struct chunk_client *client, struct part *part, struct ticket ticket)
{
    *ARRAY_ADD(client->party.allocator, &part->tickets) = ticket;
}

/* Doing the same again is no progress, so a call ends in bounded time. */
void part_note_progress(struct chunk_client *client, struct part *part)
{
    if (part->moved_bytes <= part->most_moved_bytes)
        return;
    part->most_moved_bytes = part->moved_bytes;
    call_extend(client, part->call);
}

void part_retry(struct chunk_client *client, struct part *part, uint32_t culprit, const char *why)
{
    struct party *party = &client->party;
    call_note_trouble(client, part->call,
                      culprit == NOBODY ? why
                                        : arena_printf(&party->scratch, "%s: %s",
                                                       party_name(party, culprit), why));
    /* With the master away, what is cached is the only hope. */
    if (party_reaches(party, party->master))
        locations_forget(client, &part->ask);
    /* The usual cause of a first failure is the cache, so that gets no pause. */
    int64_t pause_ns = part->failures ? FIRST_PAUSE_NS << MIN(part->failures - 1, 16) : 0;
    part->retry_ns = party->now_ns + MIN(pause_ns, LONGEST_PAUSE_NS);
    part->failures++;
    client->retry_count++;
    part->stage = PART_SEEKING;
    part->tickets.count = 0;
    part->reply = NULL;
    part->slices = NULL;
    part->moved_bytes = part->tried = 0;
    part->is_executing = false;
    arena_clear(&part->arena);
}

void part_end(struct chunk_client *client, struct part *part, Chunk__Refusal refusal,
              const char *why)
{
    if (refusal)
        call_note_trouble(client, part->call, why);
    part->stage = PART_ENDED;
    part->refusal = refusal;
    part->tickets.count = 0;
}

static void accept_reply(struct chunk_client *client, struct part *part, const Chunk__Reply *reply)
{
    struct chunk_call *call = part->call;
    part->reply = reply;
    bool has_file = part->type && (!reply->refusal || reply->refusal == CHUNK__REFUSAL__BEYOND);
    if (has_file && call->file && reply->file != call->file) {
        part_end(client, part, CHUNK__REFUSAL__ABSENT, "the file was replaced meanwhile");
        return;
    }
    if (has_file) {
        call->file = reply->file;
        call->chunk_count = MAX(call->chunk_count, reply->chunk_count);
        call->file_size = MAX(call->file_size, reply->file_size);
    }
    if (reply->refusal || !part->type)
        part_end(client, part, reply->refusal, reply->error);
    else
        part->stage = PART_ACTIVE;
}

static void seek(struct chunk_client *client, struct part *part)
{
    struct party *party = &client->party;
    const Chunk__Reply *cached =
        part->type ? locations_find(client, &part->ask, &part->arena) : NULL;
    if (cached && (!part->call->file || cached->file == part->call->file)) {
        accept_reply(client, part, cached);
    } else if (party_reaches(party, party->master)) {
        part->ask.id = ++client->last_ticket;
        part->ask.is_repeat = !part->type && part->may_have_acted;
        part_expect(client, part, (struct ticket){.id = part->ask.id, .member = party->master});
        party_send_now(party, party->master, FRAME(ASK, ask, &part->ask));
        part->stage = PART_ASKING;
    } else {
        arena_clear(&part->arena);
        call_note_trouble(client, part->call, "the master cannot be reached");
    }
}

void part_advance(struct chunk_client *client, struct part *part)
{
    for (unsigned failures = UINT32_MAX; failures != part->failures;) {
        failures = part->failures;
        if (part->stage == PART_SEEKING && party_is_due(&client->party, part->retry_ns))
            seek(client, part);
        if (part->stage == PART_ACTIVE)
            part->type->go(client, part);
    }
}

/* Takes a ticket of that member out of the part. An id of 0 stands for any. */
static bool redeem(struct part *part, uint32_t member, uint64_t id, struct ticket *found)
{
    ARRAY_EACH (ticket, &part->tickets) {
        if (ticket->member == member && (!id || ticket->id == id)) {
            *found = *ticket;
            for (part->tickets.count--; ticket < part->tickets.items + part->tickets.count;
                 ticket++)
                ticket[0] = ticket[1];
            return true;
        }
    }
    return false;
}

/* NULL if the part has moved on. */
static struct part *find_holder(struct chunk_client *client, uint32_t member, uint64_t id,
                                struct ticket *ticket)
{
    LIST_EACH (call, &client->calls, struct chunk_call, link) {
        LIST_EACH (part, &call->parts, struct part, link) {
            if (id && redeem(part, member, id, ticket))
                return part;
        }
    }
    return NULL;
}

static bool is_sound_location(const struct party *party, const Chunk__Location *location)
{
    bool is_sound = location->n_servers <= MAX_LOCATION_SERVERS &&
                    location->length <= party->chunk_size &&
                    (location->n_servers || !location->is_leased);
    for (size_t i = 0; i < location->n_servers; i++)
        is_sound &= party_has_role(party, location->servers[i], CHUNK_SERVER);
    return is_sound;
}

static bool is_sound_reply(const struct party *party, const Chunk__Reply *reply)
{
    const Chunk__Location *location = reply->location;
    bool is_sound = !location || is_sound_location(party, location);
    for (size_t i = 0; i < reply->n_blocks; i++)
        is_sound &= is_sound_location(party, reply->blocks[i]);
    if (location && location->n_servers == 0)
        is_sound &= reply->data_count > 0 && reply->parity_count > 0 &&
                    (uint64_t)reply->data_count + reply->parity_count <= ERASURE_BLOCKS_MAX;
    return is_sound;
}

bool parts_take_reply(struct chunk_client *client, const Chunk__Reply *reply)
{
    struct party *party = &client->party;
    struct ticket ticket;
    if (!is_sound_reply(party, reply))
        return false;
    struct part *part = find_holder(client, party->master, reply->id, &ticket);
    if (!part)
        return true;
    if (reply->refusal == CHUNK__REFUSAL__NOT_NOW) {
        part_retry(client, part, NOBODY, reply->error);
        return true;
    }
    if (part->type)
        locations_keep(client, &part->ask, reply);
    accept_reply(client, part, message_copy(&reply->base, &part->arena));
    return true;
}

void parts_take_result(struct chunk_client *client, uint32_t from, const Chunk__Result *result)
{
    struct ticket ticket;
    struct part *part = find_holder(client, from, result->id, &ticket);
    if (part)
        part->type->take(client, part, ticket, result);
}

bool part_may_have_acted(const struct part *part)
{
    Chunk__Ask__Kind kind = part->ask.kind;
    bool changes_names = kind == CHUNK__ASK__KIND__CREATE || kind == CHUNK__ASK__KIND__PUBLISH ||
                         kind == CHUNK__ASK__KIND__REMOVE;
    bool is_draft = kind == CHUNK__ASK__KIND__LEASE && part->ask.file;
    return !is_draft && (part->may_have_acted || part->is_executing ||
                         (changes_names && part->stage == PART_ASKING));
}

void parts_note_loss(struct chunk_client *client, uint32_t member)
{
    LIST_EACH (call, &client->calls, struct chunk_call, link) {
        LIST_EACH (part, &call->parts, struct part, link) {
            for (struct ticket ticket; redeem(part, member, 0, &ticket);) {
                if (member != client->party.master) {
                    part->type->take(client, part, ticket, NULL);
                    continue;
                }
                part->may_have_acted |= part_may_have_acted(part);
                part_retry(client, part, member, "the connection ended");
            }
        }
    }
}
