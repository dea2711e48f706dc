#include "node/chunk/master/master.h"

#include "node/core/planted.h"

#define FIRST_RETRY_NS (50 * MILLISECOND)
#define LONGEST_RETRY_NS (5 * SECOND)

static bool is_awaited(const struct chunk *chunk, uint32_t server)
{
    ARRAY_EACH (transfer, &chunk->transfers) {
        if (transfer->server == server)
            return true;
    }
    return false;
}

bool repair_tidy(struct master *master, struct chunk *chunk)
{
    /* While no copy is current, the stale ones are all that is left of it, for someone to save. */
    bool may_drop = copies_count_current(chunk) > 0, is_waiting = false;
    ARRAY_EACH (copy, &chunk->copies) {
        bool is_right = copy->stamp == chunk->stamp && !copy->is_damaged && !copy->is_dropping;
        if (!chunk->stamp || (!is_right && may_drop && !is_awaited(chunk, copy->server))) {
            copy_drop(master, chunk, copy);
        } else if (is_right && copy->version < chunk->version) {
            copy_bump(master, chunk, copy, chunk->version);
            is_waiting = true;
        }
        is_waiting |= copy->is_dropping;
    }
    if (is_waiting)
        agenda_await(master, chunk);
    return is_waiting;
}

size_t repair_target(const struct master *master, const struct chunk *chunk)
{
    const int64_t *options = master->party.options;
    if (!chunk->stamp && !chunk->is_open)
        return 0;
    if (!chunk->file) /* only its groups need it */
        return 1;
    if (groups_protecting(chunk) || (chunk->groups.count && PLANTED("chunk-trimmed-early")))
        return (size_t)options[CHUNK_COPIES];
    if (chunk->file->state == CHUNK__FILE__STATE__DELETED)
        return groups_count_active(chunk) ? (size_t)options[CHUNK_COPIES] : 0;
    return chunk_copies_alone(options, chunk->was_grouped);
}

static bool lacks_copy(const struct master *master, const struct chunk *chunk)
{
    return copies_count_current(chunk) + chunk->transfers.count < repair_target(master, chunk);
}

/* Whether its next copy must be a home. If none is free, any will do for one with no protection. */
static bool seeks_home(struct master *master, const struct chunk *chunk)
{
    size_t count = homes_count(chunk);
    ARRAY_EACH (transfer, &chunk->transfers)
        count += transfer->is_home;
    return count < homes_wanted(master, chunk) &&
           (!chunk->file || groups_protecting(chunk) || !lacks_copy(master, chunk) ||
            homes_pick(master, chunk, chunk->stamp, true, NULL));
}

/* How many more servers can be lost without losing it. */
static size_t danger_level(const struct chunk *chunk)
{
    const struct parity_group *group = groups_source(chunk);
    if (group && !group->is_formed && !chunk->file)
        return DANGER_LEVELS - 1; /* nothing relies on this parity yet */
    size_t spare = copies_count_current(chunk);
    size_t others = group ? group->available - MIN(spare, 1) : 0;
    if (group && others >= group->data_count)
        spare += others - group->data_count + 1;
    return MIN(MAX(spare, 1), DANGER_LEVELS) - 1;
}

static void trim(struct master *master, struct chunk *chunk, size_t target)
{
    const struct parity_group *group = groups_protecting(chunk);
    /* Spare copies stay while a group is not whole, and with what is about to go anyway. */
    bool keeps_spares = groups_count_active(chunk)
                            ? !(group && group->is_whole) && !PLANTED("chunk-trimmed-early")
                            : !chunk->file || target == 0;
    if (keeps_spares)
        return;
    for (size_t count = copies_count_current(chunk); count > target; count--) {
        struct chunk_copy *victim = NULL;
        ARRAY_EACH (copy, &chunk->copies) {
            if (copy_is_current(chunk, copy) && !copy->is_home &&
                (!victim || master->loads[copy->server] > master->loads[victim->server]))
                victim = copy;
        }
        if (!victim)
            return;
        copy_drop(master, chunk, victim);
        agenda_await(master, chunk);
    }
}

/* Several groups may between them rule out every server, and then one of them has to go. */
static void make_room(struct master *master, struct chunk *chunk)
{
    if (groups_count_active(chunk) < 2 ||
        master->up_count < chunk_servers_needed(master->party.options) ||
        !homes_pick(master, chunk, chunk->stamp, false, NULL))
        return;
    struct parity_group *last = NULL;
    ARRAY_EACH (group, &chunk->groups)
        last = (*group)->is_retired ? last : *group;
    groups_retire(master, last);
}

static void seek_copy(struct master *master, struct chunk *chunk, bool is_home)
{
    bool is_due = agenda_is_due(master, chunk, chunk->repair_ns) &&
                  agenda_is_due(master, chunk, chunk->retry_ns);
    if (location_is_unavailable(chunk)) {
        agenda_block(master, chunk, CHUNK_UNAVAILABLE);
        return;
    }
    if (!is_due)
        return;
    if (!homes_pick(master, chunk, chunk->stamp, is_home, NULL)) {
        agenda_block(master, chunk, CHUNK_SHORT_OF_SERVERS);
        if (is_home)
            make_room(master, chunk);
    } else if (waits_allow_repair(master, chunk, is_home)) {
        list_append(&master->needy[danger_level(chunk)], &chunk->wait_link);
    }
}

void repair_tend(struct master *master, struct chunk *chunk)
{
    homes_assign(master, chunk);
    bool is_home = seeks_home(master, chunk), is_short = is_home || lacks_copy(master, chunk);
    if (!is_short)
        chunk->wait = REPAIR_WAIT_NONE;
    if (is_short)
        seek_copy(master, chunk, is_home);
    else if (chunk->transfers.count)
        agenda_await(master, chunk);
    else
        trim(master, chunk, repair_target(master, chunk));
    grouping_offer(master, chunk);
}

/* Gives the location one of its servers: the one that fetches, if it can be. */
static Chunk__Location *narrow(struct master *master, Chunk__Location *location, uint32_t fetcher)
{
    size_t chosen = random_below(&master->party.random, location->n_servers);
    for (size_t i = 0; i < location->n_servers; i++)
        chosen = location->servers[i] == fetcher ? i : chosen;
    location->servers += chosen;
    location->n_servers = 1;
    return location;
}

/* Of an open chunk, whose copies may differ, only those with the stamp. */
static Chunk__Location *locate_stamp(struct master *master, const struct chunk *chunk,
                                     Chunk__Replica *replica)
{
    Chunk__Location *location = location_of(master, chunk);
    size_t count = 0;
    for (size_t i = 0; i < location->n_servers; i++) {
        const struct chunk_copy *copy = copy_find(chunk, location->servers[i]);
        if (copy->stamp != replica->stamp)
            continue;
        location->servers[count++] = copy->server;
        replica->serial = copy->serial;
        replica->length = copy->length;
    }
    location->n_servers = count;
    location->stamp = replica->stamp;
    return location;
}

static void choose_sources(struct master *master, const struct chunk *origin, uint32_t fetcher,
                           Chunk__Fetch *fetch)
{
    Chunk__Location *copies = locate_stamp(master, origin, fetch->replica);
    if (copies->n_servers) {
        fetch->sources = arena_new(&master->party.scratch, 1, sizeof *fetch->sources);
        fetch->sources[fetch->n_sources++] = narrow(master, copies, fetcher);
        return;
    }
    const struct parity_group *group = groups_source(origin);
    size_t count;
    fetch->sources = locations_of_blocks(master, group, origin, &count);
    fetch->n_sources = group->data_count;
    fetch->parity_count = (uint32_t)(group->block_count - group->data_count);
    fetch->position = location_position(group, origin);
    /* At random, so that another attempt avoids a server that the fetcher cannot reach. */
    for (size_t i = 0; i < fetch->n_sources; i++) {
        size_t other = i + random_below(&master->party.random, count - i);
        Chunk__Location *chosen = fetch->sources[other];
        fetch->sources[other] = fetch->sources[i];
        fetch->sources[i] = narrow(master, chosen, fetcher);
    }
}

enum chunk_trouble repair_order(struct master *master, struct chunk *chunk, uint64_t stamp,
                                bool is_home)
{
    const struct chunk *origin = chunk->predecessor ? chunk->predecessor : chunk;
    uint32_t server;
    if (location_is_unavailable(origin))
        return CHUNK_UNAVAILABLE;
    if (!homes_pick(master, chunk, stamp, is_home, &server))
        return CHUNK_SHORT_OF_SERVERS;
    /* A new version outranks whatever the server has now, but not what a later round gives it. */
    Chunk__Fetch *fetch =
        MESSAGE(Fetch, fetch,
                .replica = MESSAGE(Replica, replica, .handle = chunk->handle,
                                   .version = metadata_new_version(master), .serial = chunk->serial,
                                   .stamp = stamp, .length = chunk->length));
    choose_sources(master, origin, server, fetch);
    party_send(&master->party, server, FRAME(FETCH, fetch, fetch));
    *ARRAY_ADD(master->party.allocator, &chunk->transfers) = (struct transfer){server, is_home};
    master->loads[server]++;
    master->transfer_count++;
    return CHUNK_UNTROUBLED;
}

bool repair_dispatch(struct master *master)
{
    if (master->transfer_count >= (size_t)master->party.options[CHUNK_REPAIRS])
        return false;
    for (size_t level = 0; level < DANGER_LEVELS; level++) {
        struct chunk *chunk = LIST_FIRST(&master->needy[level], struct chunk, wait_link);
        if (!chunk)
            continue;
        /* If things have changed since it was queued, it is tended again and finds that out. */
        repair_order(master, chunk, chunk->stamp, seeks_home(master, chunk));
        chunk->wait = REPAIR_WAIT_NONE;
        agenda_touch(master, chunk);
        return true;
    }
    return false;
}

static void note_failure(struct master *master, struct chunk *chunk, uint32_t server,
                         const char *error)
{
    struct party *party = &master->party;
    if (chunk->failures == 0)
        party_log(party, LOG_INFO, "%s could not fetch %s: %.300s", party_name(party, server),
                  location_name(chunk, &party->scratch), error);
    int64_t pause_ns = FIRST_RETRY_NS << MIN(chunk->failures, 16);
    chunk->retry_ns = party->now_ns + MIN(pause_ns, LONGEST_RETRY_NS);
    chunk->failures++;
}

void repair_take_report(struct master *master, uint32_t server, const Chunk__Fetched *fetched)
{
    struct chunk *chunk = chunk_find(master, fetched->handle);
    if (!chunk || !is_awaited(chunk, server))
        return;
    struct transfer *transfer = chunk->transfers.items;
    while (transfer->server != server)
        transfer++;
    if (*fetched->error) {
        note_failure(master, chunk, server, fetched->error);
    } else {
        chunk->failures = 0;
        master->fetched_count++;
        homes_assign(master, chunk); /* before a neighbour can take the server */
    }
    *transfer = chunk->transfers.items[--chunk->transfers.count];
    master->loads[server]--;
    master->transfer_count--;
    master->has_new_room = true;
    agenda_touch(master, chunk);
}
