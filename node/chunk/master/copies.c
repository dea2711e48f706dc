#include "node/chunk/master/master.h"

#include <string.h>

#include "node/core/planted.h"

struct chunk_copy *copy_find(const struct chunk *chunk, uint32_t server)
{
    ARRAY_EACH (copy, &chunk->copies) {
        if (copy->server == server)
            return copy;
    }
    return NULL;
}

/* In order of server, so that the order of reports decides nothing. */
struct chunk_copy *copy_add(struct master *master, struct chunk *chunk, uint32_t server)
{
    struct chunk_copy *copy = ARRAY_ADD(master->party.allocator, &chunk->copies);
    for (; copy > chunk->copies.items && copy[-1].server > server; copy--)
        copy[0] = copy[-1];
    *copy = (struct chunk_copy){.server = server};
    master->loads[server]++;
    return copy;
}

static void remove_copy(struct master *master, struct chunk *chunk, struct chunk_copy *copy)
{
    if (copy_is_current(chunk, copy))
        chunk->has_lease = false;
    home_set(master, copy, false);
    master->loads[copy->server]--;
    master->has_new_room = true;
    struct chunk_copy *end = chunk->copies.items + --chunk->copies.count;
    memmove(copy, copy + 1, (size_t)(end - copy) * sizeof *copy);
    agenda_touch(master, chunk);
}

bool copy_is_current(const struct chunk *chunk, const struct chunk_copy *copy)
{
    if (copy->is_damaged || copy->is_dropping)
        return false;
    if (chunk->is_open)
        return copy->version >= chunk->version || PLANTED("chunk-stale-replica-trusted");
    return copy->version >= chunk->version && copy->stamp == chunk->stamp;
}

size_t copies_count_current(const struct chunk *chunk)
{
    size_t count = 0;
    ARRAY_EACH (copy, &chunk->copies)
        count += copy_is_current(chunk, copy);
    return count;
}

void copy_bump(struct master *master, struct chunk *chunk, struct chunk_copy *copy,
               uint64_t version)
{
    if (copy->asked_version >= version)
        return;
    copy->asked_version = version;
    party_send(&master->party, copy->server,
               FRAME(BUMP, bump,
                     MESSAGE(Bump, bump, .handle = chunk->handle, .version = version,
                             .makes_blank = !chunk->is_open && !chunk->stamp)));
}

/* It is known until it is reported gone, so that an earlier report cannot bring it back. */
void copy_drop(struct master *master, struct chunk *chunk, struct chunk_copy *copy)
{
    if (!copy->is_dropping)
        party_send(&master->party, copy->server, FRAME(DROP, drop, chunk->handle));
    copy->is_dropping = true;
    home_set(master, copy, false);
}

static void take_orphan(struct master *master, uint32_t server, uint64_t handle)
{
    bool is_own = metadata_is_own_handle(master, handle);
    if (!is_own && master->foreign.count < MOST_FOREIGN_REPLICAS)
        *ARRAY_ADD(master->party.allocator, &master->foreign) =
            (struct foreign_replica){server, handle};
    else if (is_own && !PLANTED("chunk-orphans-kept"))
        party_send(&master->party, server, FRAME(DROP, drop, handle));
}

static void take_report(struct master *master, uint32_t server, const Chunk__Replica *report)
{
    /* Only a database that was rolled back is behind, and it must not use a version again. */
    if (report->version < UINT64_MAX / 2)
        master->last_version = MAX(master->last_version, report->version);
    struct chunk *chunk = chunk_find(master, report->handle);
    struct chunk_copy *copy = chunk ? copy_find(chunk, server) : NULL;
    if (report->is_gone) {
        if (copy)
            remove_copy(master, chunk, copy);
        return;
    }
    if (!chunk) {
        take_orphan(master, server, report->handle);
        return;
    }
    copy = copy ? copy : copy_add(master, chunk, server);
    if (report->is_damaged && copy_is_current(chunk, copy))
        chunk->has_lease = false;
    copy->version = report->version;
    copy->serial = report->serial;
    copy->stamp = report->stamp;
    copy->length = report->length;
    copy->is_damaged = report->is_damaged;
    agenda_touch(master, chunk);
}

void copies_take_heartbeat(struct master *master, uint32_t server, const Chunk__Heartbeat *beat)
{
    for (size_t i = 0; i < beat->n_replicas; i++)
        take_report(master, server, beat->replicas[i]);
    bool has_come = beat->ends_inventory && master->is_down[server];
    if (has_come) {
        master->is_down[server] = false;
        master->up_count++;
        master->pool_has_news = true;
        agenda_touch_blocked(master);
    }
    if (has_come || beat->met_server)
        agenda_touch_timers(master, true);
}

static void forget_transfers(struct master *master, struct chunk *chunk, uint32_t server)
{
    ARRAY_EACH (transfer, &chunk->transfers) {
        if (transfer->server == server) {
            repair_take_report(master, server,
                               MESSAGE(Fetched, fetched, .handle = chunk->handle,
                                       .error = (char *)"the connection ended"));
            return;
        }
    }
}

void copies_forget_server(struct master *master, uint32_t server)
{
    struct party *party = &master->party;
    master->up_count -= !master->is_down[server];
    master->is_down[server] = true;
    LIST_EACH (chunk, &master->chunks, struct chunk, link) {
        forget_transfers(master, chunk, server);
        struct chunk_copy *copy = copy_find(chunk, server);
        if (copy && chunk->repair_ns <= party->now_ns)
            chunk->repair_ns = party->now_ns + party->options[CHUNK_REPAIR_AFTER];
        if (copy)
            remove_copy(master, chunk, copy);
    }
    size_t kept = 0;
    ARRAY_EACH (foreign, &master->foreign) {
        if (foreign->server != server)
            master->foreign.items[kept++] = *foreign;
    }
    master->foreign.count = kept;
}

void copies_drop_foreign(struct master *master)
{
    ARRAY_EACH (foreign, &master->foreign)
        party_send(&master->party, foreign->server, FRAME(DROP, drop, foreign->handle));
    master->foreign.count = 0;
}
