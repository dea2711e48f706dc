/* Each change names its file by an id that the client chose, so asking again does no harm. */
#include "node/chunk/master/master.h"

#include "node/core/planted.h"
#include "proto/message.h"

/* A draft whose client has been away this long is given up. */
#define ABANDONED_NS (600 * SECOND)

static void mark(struct master *master, struct chunk_file *file)
{
    if (file)
        file->closing_pass = master->pass;
}

void namespace_mark_closing(struct master *master, const Chunk__Ask *ask)
{
    if (ask->kind == CHUNK__ASK__KIND__PUBLISH)
        mark(master, chunk_file_at(master, message_bytes(ask->path)));
    if (ask->kind == CHUNK__ASK__KIND__PUBLISH || ask->kind == CHUNK__ASK__KIND__REMOVE)
        mark(master, chunk_file_find(master, ask->file));
}

bool namespace_is_closing(const struct master *master, const struct chunk_file *file)
{
    return file->closing_pass == master->pass;
}

/* Ends its leases, or a client that has cached one could go on writing to a file that is gone.
 * Gives a chunk that it still waits for, or NULL. */
static struct chunk *close_file(struct master *master, struct chunk_file *file, bool must_seal)
{
    mark(master, file);
    LIST_EACH (chunk, &file->opened, struct chunk, open_link) {
        chunk->has_lease = false;
        agenda_touch(master, chunk);
    }
    list_splice(&file->closing, &file->opened);
    LIST_EACH (chunk, &file->closing, struct chunk, open_link) {
        if (must_seal || !chunk->is_silent)
            return chunk;
    }
    return NULL;
}

static bool is_closed(struct master *master, struct chunk_file *file)
{
    return PLANTED("chunk-deleted-under-lease") || !close_file(master, file, false);
}

void namespace_invalidate(struct master *master, const struct chunk_file *file)
{
    struct party *party = &master->party;
    for (uint32_t member = 0; file->path.size && member < party->member_count; member++) {
        if (party_has_role(party, member, CHUNK_CLIENT))
            party_send(party, member,
                       FRAME(INVALIDATE, invalidate, message_field(buffer_bytes(&file->path))));
    }
}

static void touch_chunks(struct master *master, const struct chunk_file *file)
{
    ARRAY_EACH (chunk, &file->chunks) {
        if (*chunk)
            agenda_touch(master, *chunk);
    }
}

static void bury(struct master *master, struct chunk_file *file)
{
    chunk_file_delete(master, file);
    namespace_invalidate(master, file);
    touch_chunks(master, file);
}

bool namespace_create(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    const Chunk__Ask *ask = waiting->ask;
    const struct chunk_file *present = chunk_file_at(master, message_bytes(ask->path));
    if (chunk_file_find(master, ask->file) && !(present && present->id == ask->file))
        return ask_refuse(master, reply, CHUNK__REFUSAL__FORGOTTEN,
                          "the file was deleted meanwhile");
    /* The tombstone of what an earlier attempt made may have been collected. */
    if (!present && ask->is_repeat)
        return ask_refuse(master, reply, CHUNK__REFUSAL__FORGOTTEN,
                          "the master cannot tell whether the file was made, and deleted since");
    /* An empty file is not what the client came for, so none is left behind if it can be helped. */
    if (!present && master->up_count < chunk_least_copies(master->party.options))
        return master->is_warm && ask_refuse_for(master, reply, NULL, CHUNK_SHORT_OF_SERVERS);
    if (!present)
        chunk_file_publish(master, chunk_file_new(master, ask->file, waiting->client),
                           message_bytes(ask->path));
    reply->file = present ? present->id : ask->file;
    return true;
}

bool namespace_draft(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    reply->file = waiting->ask->file;
    if (!chunk_file_find(master, reply->file))
        chunk_file_new(master, reply->file, waiting->client);
    return true;
}

static bool has_size(const struct master *master, const struct chunk_file *file, uint64_t size)
{
    ARRAY_EACH (chunk, &file->chunks) {
        if (!*chunk || size == 0 || (*chunk)->length != MIN(size, master->party.chunk_size))
            return false;
        size -= (*chunk)->length;
    }
    return size == 0;
}

bool namespace_publish(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    const Chunk__Ask *ask = waiting->ask;
    struct chunk_file *draft = chunk_file_find(master, ask->file);
    if (!draft || (draft->state == CHUNK__FILE__STATE__DELETED && draft->path.size == 0))
        return ask_refuse(master, reply, CHUNK__REFUSAL__ABSENT, "the master has no such draft");
    reply->file = draft->id;
    if (draft->path.size)
        return true;
    struct chunk_file *old = chunk_file_at(master, message_bytes(ask->path));
    const struct chunk *unsealed = close_file(master, draft, true);
    bool is_free = !old || is_closed(master, old);
    if (unsealed && unsealed->trouble && !list_linked(&unsealed->touched_link))
        return ask_refuse_for(master, reply, unsealed, unsealed->trouble);
    if (unsealed || !is_free)
        return false;
    if (!has_size(master, draft, ask->size))
        return ask_refuse(master, reply, CHUNK__REFUSAL__IMPOSSIBLE,
                          "the draft does not have all of its bytes");
    if (old)
        bury(master, old);
    chunk_file_publish(master, draft, message_bytes(ask->path));
    touch_chunks(master, draft);
    return true;
}

bool namespace_remove(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    struct chunk_file *file = chunk_file_find(master, waiting->ask->file);
    reply->file = waiting->ask->file;
    if (!file || file->state != CHUNK__FILE__STATE__LIVE)
        return true;
    if (!is_closed(master, file))
        return false;
    bury(master, file);
    return true;
}

void namespace_keep_drafts(struct master *master, uint32_t client, const Chunk__Hello *hello)
{
    asks_work(master); /* one that came just before may be for a draft that is given up already */
    LIST_EACH (draft, &master->files[CHUNK__FILE__STATE__DRAFT], struct chunk_file, link) {
        bool is_kept = draft->owner != client;
        for (size_t i = 0; i < hello->n_drafts; i++)
            is_kept |= hello->drafts[i] == draft->id;
        if (!is_kept)
            bury(master, draft);
    }
}

static bool has_expired(struct master *master, struct chunk_file *tombstone)
{
    struct party *party = &master->party;
    int64_t wall_ns = party->env->wall_ns(party->env), age_ns;
    tombstone->deleted_ns = MIN(tombstone->deleted_ns, wall_ns); /* the clock may have gone back */
    if (__builtin_sub_overflow(wall_ns, tombstone->deleted_ns, &age_ns))
        return true;
    int64_t left_ns = party->options[CHUNK_TOMBSTONE_TTL] - age_ns;
    return party_is_due(party, party->now_ns + MIN(left_ns, NEVER / 2));
}

void namespace_collect(struct master *master)
{
    LIST_EACH (draft, &master->files[CHUNK__FILE__STATE__DRAFT], struct chunk_file, link) {
        int64_t left_ns = master->left_ns[draft->owner];
        if (left_ns != NEVER && party_is_due(&master->party, left_ns + ABANDONED_NS))
            bury(master, draft);
    }
    LIST_EACH (file, &master->files[CHUNK__FILE__STATE__DELETED], struct chunk_file, link) {
        if (!master->must_collect && !has_expired(master, file))
            break;
        ARRAY_EACH (chunk, &file->chunks) {
            if (*chunk)
                groups_disown(master, *chunk);
        }
        chunk_file_erase(master, file);
    }
    master->must_collect = false;
}
