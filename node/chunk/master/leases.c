/* A chunk goes from sealed to open and back, each time by a round that raises its copies to a new
 * version. No two rounds have the same one, so a copy that a round has left behind never counts. */
#include "node/chunk/master/master.h"

#include "node/core/planted.h"

static size_t least_copies(const struct master *master)
{
    return chunk_least_copies(master->party.options);
}

static bool is_deleted(const struct chunk *chunk)
{
    return !chunk->file || chunk->file->state == CHUNK__FILE__STATE__DELETED;
}

static size_t count_copies_with(const struct chunk *chunk, uint64_t stamp)
{
    size_t count = 0;
    ARRAY_EACH (copy, &chunk->copies)
        count += copy_is_current(chunk, copy) && copy->stamp == stamp;
    return count;
}

/* A chunk can be copied only while it is still, so a repair ends its lease. */
static bool keeps_lease(struct master *master, struct chunk *chunk)
{
    if (!chunk->has_lease || agenda_is_due(master, chunk, chunk->lease_end_ns))
        return false;
    if (copies_count_current(chunk) >= repair_target(master, chunk) ||
        !agenda_is_due(master, chunk, chunk->retry_ns))
        return true;
    agenda_block(master, chunk, CHUNK_UNTROUBLED);
    return !homes_pick(master, chunk, 0, false, NULL);
}

/* True once every copy within reach has been raised. */
static bool fence(struct master *master, struct chunk *chunk)
{
    if (!chunk->round)
        chunk->round = metadata_new_version(master);
    bool is_done = true;
    ARRAY_EACH (copy, &chunk->copies) {
        if (copy_is_current(chunk, copy) && copy->version < chunk->round) {
            copy_bump(master, chunk, copy, chunk->round);
            is_done = false;
        } else if (copy->server == chunk->primary && copy->version >= chunk->round) {
            chunk->lease_end_ns = 0;
        }
    }
    return is_done;
}

/* Each has every acknowledged mutation, and is a prefix of any that has more. */
static const struct chunk_copy *best_copy(const struct chunk *chunk)
{
    const struct chunk_copy *best = NULL;
    ARRAY_EACH (copy, &chunk->copies) {
        bool is_better =
            !best || (PLANTED("chunk-stale-replica-trusted") ? copy->serial < best->serial
                                                             : copy->serial > best->serial);
        if (copy_is_current(chunk, copy) && is_better)
            best = copy;
    }
    return best;
}

/* Orders copies until there will be `wanted`. If it is not waiting for any, gives why not. */
static enum chunk_trouble top_up(struct master *master, struct chunk *chunk, uint64_t stamp,
                                 size_t wanted)
{
    enum chunk_trouble trouble = CHUNK_UNTROUBLED;
    size_t present = count_copies_with(chunk, stamp);
    while (!trouble && present + chunk->transfers.count < wanted)
        trouble = agenda_is_due(master, chunk, chunk->retry_ns)
                      ? repair_order(master, chunk, stamp, false)
                      : CHUNK_SHORT_OF_SERVERS;
    if (chunk->transfers.count)
        agenda_await(master, chunk);
    return chunk->transfers.count ? CHUNK_UNTROUBLED : trouble;
}

static void seal(struct master *master, struct chunk *chunk, const struct chunk_copy *best)
{
    chunk->is_open = chunk->is_silent = false;
    list_remove(&chunk->open_link);
    chunk->version = chunk->round;
    chunk->round = 0;
    chunk->serial = best->serial;
    chunk->stamp = best->stamp;
    chunk->length = best->length;
    chunk->primary = NOBODY;
    chunk->sealed_ns = master->party.now_ns;
    chunk_save(master, chunk);
    agenda_touch(master, chunk);
}

void leases_tend_open(struct master *master, struct chunk *chunk)
{
    if (keeps_lease(master, chunk))
        return;
    chunk->has_lease = false;
    if (!fence(master, chunk)) {
        agenda_await(master, chunk);
        return;
    }
    if (!agenda_is_due(master, chunk, chunk->lease_end_ns))
        return;
    chunk->is_silent = true;
    const struct chunk_copy *best = best_copy(chunk);
    if (!best) {
        agenda_block(master, chunk, CHUNK_UNAVAILABLE);
        return;
    }
    /* Sealing makes all others stale, though they have every acknowledged write. So first the one
     * that wins is copied to as many servers, if it can be, and at least to as many as a write. */
    size_t least = best->stamp && !is_deleted(chunk) ? least_copies(master) : 0;
    size_t wanted = MIN(copies_count_current(chunk), repair_target(master, chunk));
    enum chunk_trouble trouble = top_up(master, chunk, best->stamp, least ? MAX(least, wanted) : 0);
    if (trouble && count_copies_with(chunk, best->stamp) < least)
        agenda_block(master, chunk, trouble);
    else if (!chunk->transfers.count)
        seal(master, chunk, best);
}

static void send_lease(struct master *master, struct chunk *chunk, bool is_renewal)
{
    struct party *party = &master->party;
    chunk->lease_end_ns = party->now_ns + party->options[CHUNK_LEASE];
    const Chunk__Location *location = location_of(master, chunk);
    party_send(party, chunk->primary,
               FRAME(GRANT, grant,
                     MESSAGE(Lease, lease, .handle = chunk->handle, .version = chunk->version,
                             .n_secondaries = location->n_servers - 1,
                             .secondaries = location->servers + 1, .is_renewal = is_renewal)));
    agenda_touch(master, chunk);
}

static bool may_be_written(const struct master *master, const struct chunk *chunk)
{
    return !is_deleted(chunk) && !namespace_is_closing(master, chunk->file);
}

bool leases_continue_grant(struct master *master, struct chunk *chunk)
{
    if (!chunk->round)
        return false;
    uint32_t members[MAX_LOCATION_SERVERS];
    size_t count = 0, raised = 0;
    ARRAY_EACH (copy, &chunk->copies) {
        if (copy->asked_version == chunk->round && copy_is_current(chunk, copy) &&
            count < MAX_LOCATION_SERVERS) {
            members[count++] = copy->server;
            raised += copy->version == chunk->round;
        }
    }
    /* One that has gone may have been raised, and would count as current without the writes. */
    if (count == 0 || count != chunk->round_size || !may_be_written(master, chunk)) {
        chunk->round = 0;
        return false;
    }
    if (raised < count) {
        agenda_await(master, chunk);
        return true;
    }
    chunk->is_open = chunk->has_lease = true;
    list_append(&chunk->file->opened, &chunk->open_link);
    chunk->is_wanted = false;
    chunk->version = chunk->round;
    chunk->round = 0;
    chunk->primary = members[chunk->handle % count];
    if (!PLANTED("chunk-lease-not-stored"))
        chunk_save(master, chunk);
    send_lease(master, chunk, false);
    return true;
}

/* A chunk with no bytes needs no source, so any servers will do. */
static enum chunk_trouble place_blank(struct master *master, struct chunk *chunk, size_t wanted)
{
    uint32_t server;
    while (chunk->copies.count < wanted && homes_pick(master, chunk, 0, false, &server))
        copy_add(master, chunk, server)->version = chunk->version;
    if (chunk->copies.count >= least_copies(master))
        return CHUNK_UNTROUBLED;
    ARRAY_EACH (copy, &chunk->copies)
        master->loads[copy->server]--;
    chunk->copies.count = 0;
    return CHUNK_SHORT_OF_SERVERS;
}

static void begin_successor(struct master *master, struct chunk *chunk)
{
    struct chunk *successor = chunk->successor = chunk_new(master);
    successor->predecessor = chunk;
    successor->version = metadata_new_version(master);
    successor->serial = chunk->serial;
    successor->stamp = chunk->stamp;
    successor->length = chunk->length;
    successor->was_grouped = chunk->was_grouped;
    successor->is_wanted = true;
}

static void take_over(struct master *master, struct chunk *successor)
{
    struct chunk *old = successor->predecessor;
    successor->predecessor = old->successor = NULL;
    chunk_attach(master, successor, old->file, old->index);
    chunk_save(master, successor);
    namespace_invalidate(master, successor->file);
    groups_disown(master, old);
}

static void refuse_lease(struct master *master, struct chunk *chunk, enum chunk_trouble trouble)
{
    struct chunk *asked = chunk->predecessor ? chunk->predecessor : chunk;
    asked->is_wanted = false;
    asked->refusal = trouble;
    asked->successor = chunk->predecessor = NULL;
    agenda_touch(master, asked);
    agenda_touch(master, chunk);
}

bool leases_begin_grant(struct master *master, struct chunk *chunk)
{
    if (!chunk->predecessor && !may_be_written(master, chunk))
        chunk->is_wanted = false;
    if (!chunk->is_wanted || chunk->successor)
        return false;
    if (chunk->groups.count && !PLANTED("chunk-grouped-overwritten")) {
        begin_successor(master, chunk);
        return false;
    }
    size_t wanted = chunk_copies_alone(master->party.options, chunk->was_grouped);
    enum chunk_trouble trouble = chunk->stamp ? top_up(master, chunk, chunk->stamp, wanted)
                                              : place_blank(master, chunk, wanted);
    if (chunk->transfers.count)
        return true;
    if (copies_count_current(chunk) < least_copies(master)) {
        refuse_lease(master, chunk, trouble);
        return true;
    }
    if (chunk->predecessor)
        take_over(master, chunk);
    chunk->round = metadata_new_version(master);
    chunk->round_size = 0;
    ARRAY_EACH (copy, &chunk->copies) {
        if (copy_is_current(chunk, copy) && chunk->round_size < MAX_LOCATION_SERVERS) {
            copy_bump(master, chunk, copy, chunk->round);
            chunk->round_size++;
        }
    }
    agenda_await(master, chunk);
    return true;
}

static struct chunk *find_leased(struct master *master, uint32_t from, const Chunk__Lease *lease)
{
    struct chunk *chunk = chunk_find(master, lease->handle);
    bool is_held =
        chunk && chunk->has_lease && chunk->version == lease->version && chunk->primary == from;
    return is_held ? chunk : NULL;
}

void leases_renew(struct master *master, uint32_t from, const Chunk__Lease *lease)
{
    struct chunk *chunk = find_leased(master, from, lease);
    if (chunk)
        send_lease(master, chunk, true);
}

void leases_take_back(struct master *master, uint32_t from, const Chunk__Lease *lease)
{
    struct chunk *chunk = find_leased(master, from, lease);
    if (!chunk)
        return;
    chunk->has_lease = false;
    chunk->lease_end_ns = 0;
    agenda_touch(master, chunk);
}
