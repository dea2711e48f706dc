#include "node/chunk/master/master.h"

#include "proto/message.h"

static ask_handler *const handlers[] = {
    [CHUNK__ASK__KIND__LOCATE] = lookup_locate,      [CHUNK__ASK__KIND__LEASE] = lookup_lease,
    [CHUNK__ASK__KIND__CREATE] = namespace_create,   [CHUNK__ASK__KIND__DRAFT] = namespace_draft,
    [CHUNK__ASK__KIND__PUBLISH] = namespace_publish, [CHUNK__ASK__KIND__REMOVE] = namespace_remove,
    [CHUNK__ASK__KIND__LIST] = lookup_list,
};

bool asks_add(struct master *master, uint32_t client, const Chunk__Ask *ask)
{
    struct party *party = &master->party;
    bool names_file =
        ask->kind == CHUNK__ASK__KIND__CREATE || ask->kind == CHUNK__ASK__KIND__PUBLISH;
    if ((size_t)ask->kind >= COUNT_OF(handlers) || ask->path.len > MAX_PATH_BYTES ||
        (names_file && ask->path.len == 0) ||
        ((names_file || ask->kind == CHUNK__ASK__KIND__DRAFT) && !ask->file))
        return false;
    struct waiting_ask *waiting = NEW(party->allocator, struct waiting_ask);
    arena_init(&waiting->arena, party->allocator);
    waiting->ask = message_copy(&ask->base, &waiting->arena);
    waiting->client = client;
    waiting->end_ns = party->now_ns + party->options[CHUNK_TIMEOUT];
    list_append(&master->asks, &waiting->link);
    return true;
}

static void dismiss(struct master *master, struct waiting_ask *waiting)
{
    list_remove(&waiting->link);
    arena_clear(&waiting->arena);
    memory_free(master->party.allocator, waiting);
}

void asks_forget(struct master *master, uint32_t client)
{
    LIST_EACH (waiting, &master->asks, struct waiting_ask, link) {
        if (client == NOBODY || waiting->client == client)
            dismiss(master, waiting);
    }
}

bool ask_refuse(struct master *master, Chunk__Reply *reply, Chunk__Refusal refusal,
                const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    reply->error = arena_vprintf(&master->party.scratch, format, arguments);
    va_end(arguments);
    reply->refusal = refusal;
    return true;
}

bool ask_refuse_for(struct master *master, Chunk__Reply *reply, const struct chunk *chunk,
                    enum chunk_trouble trouble)
{
    const int64_t *options = master->party.options;
    size_t least = chunk_least_copies(options), up = master->up_count, all = master->servers.count;
    if (trouble == CHUNK_UNAVAILABLE)
        return ask_refuse(master, reply, CHUNK__REFUSAL__NOT_NOW,
                          "chunk %zu is lost, or on no live server (%zu of %zu servers are up)",
                          (size_t)chunk->index, up, all);
    if (up < least)
        return ask_refuse(master, reply, CHUNK__REFUSAL__NOT_NOW,
                          "too few live servers: %zu of %zu are up, and a write needs %zu", up, all,
                          least);
    return ask_refuse(master, reply, CHUNK__REFUSAL__NOT_NOW,
                      "too few servers can take a copy: a write needs %zu, but the others %s",
                      least,
                      options[CHUNK_CAPACITY] ? "are full, or cannot fetch it" : "cannot fetch it");
}

bool asks_work(struct master *master)
{
    struct party *party = &master->party;
    master->pass++;
    LIST_EACH (waiting, &master->asks, struct waiting_ask, link)
        namespace_mark_closing(master, waiting->ask);
    bool has_answered = false;
    LIST_EACH (waiting, &master->asks, struct waiting_ask, link) {
        Chunk__Reply *reply = MESSAGE(Reply, reply, .id = waiting->ask->id);
        if (!handlers[waiting->ask->kind](master, waiting, reply)) {
            if (!party_is_due(party, waiting->end_ns))
                continue;
            ask_refuse(master, reply, CHUNK__REFUSAL__NOT_NOW,
                       "the servers did not answer in time");
        }
        party_send(party, waiting->client, FRAME(REPLY, reply, reply));
        dismiss(master, waiting);
        has_answered = true;
    }
    return has_answered;
}

uint64_t asks_fingerprint(const struct master *master)
{
    uint64_t hash = 0;
    LIST_EACH (waiting, &master->asks, struct waiting_ask, link) {
        const Chunk__Ask *ask = waiting->ask;
        hash = HASH(hash_bytes(hash, ask->path.data, ask->path.len), waiting->client, ask->id,
                    ask->kind, ask->file, ask->index, ask->is_last != 0, ask->is_repeat != 0,
                    ask->full_file, waiting->wanted_handle, (uint64_t)waiting->end_ns);
    }
    return hash;
}
