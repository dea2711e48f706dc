/* Each block of a group claims servers of its own, its homes. A chunk may have other copies for a
 * time, but only homes count towards the group, and the others go once that is whole. */
#include "node/chunk/master/master.h"

#include "node/chunk/placement.h"
#include "node/core/planted.h"

struct server_list {
    struct allocator *allocator;
    ARRAY(uint32_t) servers;
};

static void add_server(struct server_list *list, uint32_t server)
{
    *ARRAY_ADD(list->allocator, &list->servers) = server;
}

static bool has_server(const struct server_list *list, uint32_t server)
{
    ARRAY_EACH (item, &list->servers) {
        if (*item == server)
            return true;
    }
    return false;
}

static void add_block(struct server_list *list, const struct chunk *block, bool only_homes)
{
    ARRAY_EACH (copy, &block->copies) {
        if (only_homes ? copy->is_home : copy_is_current(block, copy))
            add_server(list, copy->server);
    }
    ARRAY_EACH (transfer, &block->transfers) {
        if (transfer->is_home || !only_homes)
            add_server(list, transfer->server);
    }
}

/* The servers of the other blocks of its groups. A retired group makes no claims. */
static void add_neighbours(struct server_list *list, const struct chunk *chunk, bool only_homes)
{
    ARRAY_EACH (group, &chunk->groups) {
        if ((only_homes && (*group)->is_retired) || PLANTED("chunk-group-shares-server"))
            continue;
        for (size_t i = 0; i < (*group)->block_count; i++) {
            if ((*group)->blocks[i] != chunk)
                add_block(list, (*group)->blocks[i], only_homes);
        }
    }
}

size_t homes_wanted(const struct master *master, const struct chunk *chunk)
{
    if (!groups_count_active(chunk))
        return 0;
    return chunk->file ? (size_t)master->party.options[CHUNK_COPIES] : 1;
}

size_t homes_count(const struct chunk *chunk)
{
    size_t count = 0;
    ARRAY_EACH (copy, &chunk->copies)
        count += copy->is_home && copy_is_current(chunk, copy);
    return count;
}

uint64_t homes_hash_claims(const struct chunk *chunk, uint64_t hash)
{
    ARRAY_EACH (copy, &chunk->copies)
        hash = copy->is_home ? HASH(hash, chunk->handle, copy->server) : hash;
    ARRAY_EACH (transfer, &chunk->transfers)
        hash = transfer->is_home ? HASH(hash, chunk->handle, transfer->server) : hash;
    return hash;
}

void home_set(struct master *master, struct chunk_copy *copy, bool is_home)
{
    master->home_counts[copy->server] += (uint64_t)is_home - copy->is_home;
    copy->is_home = is_home;
}

/* It spreads the homes, and not the copies, most of which are about to go. */
void homes_assign(struct master *master, struct chunk *chunk)
{
    size_t wanted = homes_wanted(master, chunk);
    ARRAY_EACH (copy, &chunk->copies)
        home_set(master, copy, copy->is_home && wanted > 0 && copy_is_current(chunk, copy));
    size_t count = homes_count(chunk);
    if (count >= wanted)
        return;
    struct server_list claimed = {.allocator = &master->party.scratch.allocator};
    add_neighbours(&claimed, chunk, true);
    for (; count < wanted; count++) {
        struct chunk_copy *best = NULL;
        ARRAY_EACH (copy, &chunk->copies) {
            if (!copy->is_home && copy_is_current(chunk, copy) &&
                !has_server(&claimed, copy->server) &&
                (!best || master->home_counts[copy->server] < master->home_counts[best->server]))
                best = copy;
        }
        if (!best)
            return;
        home_set(master, best, true);
    }
}

/* The next server in turn, for the next copy of a new chunk. */
static uint32_t stripe_server(const struct master *master, const struct chunk *chunk)
{
    size_t count = master->servers.count;
    return master->servers
        .items[(chunk->file->id / 2 % count + chunk->index + chunk->copies.count) % count];
}

static bool pick(struct master *master, const struct chunk *chunk,
                 const struct server_list *excluded, uint32_t *server)
{
    struct party *party = &master->party;
    const struct placement_request request = {
        .policy = (enum placement_policy)party->options[CHUNK_PLACEMENT],
        .node_count = party->member_count,
        .loads = master->loads,
        .is_down = master->is_down,
        .capacity = (uint64_t)party->options[CHUNK_CAPACITY] / party->chunk_size,
        .excluded = excluded->servers.items,
        .excluded_count = excluded->servers.count,
    };
    if (!server)
        return placement_pick(&request, &(struct random){0}, &(uint32_t){0});
    if (party->options[CHUNK_LAYOUT] == LAYOUT_STRIPED && chunk->file && !chunk->stamp) {
        *server = stripe_server(master, chunk);
        if (placement_is_eligible(&request, *server))
            return true;
    }
    return placement_pick(&request, &party->random, server);
}

bool homes_pick(struct master *master, const struct chunk *chunk, uint64_t stamp, bool is_home,
                uint32_t *server)
{
    struct server_list excluded = {.allocator = &master->party.scratch.allocator};
    ARRAY_EACH (copy, &chunk->copies) {
        /* A fetch replaces a copy that is wrong, so that one's server will do. */
        if (copy->is_dropping ||
            (copy_is_current(chunk, copy) && (copy->stamp == stamp || chunk->has_lease)))
            add_server(&excluded, copy->server);
    }
    ARRAY_EACH (transfer, &chunk->transfers)
        add_server(&excluded, transfer->server);
    if (is_home)
        add_neighbours(&excluded, chunk, true);
    /* Better still is a server with no neighbour at all. */
    size_t ruled_out = excluded.servers.count;
    add_neighbours(&excluded, chunk, false);
    if (excluded.servers.count > ruled_out && pick(master, chunk, &excluded, server))
        return true;
    excluded.servers.count = ruled_out;
    if (pick(master, chunk, &excluded, server))
        return true;
    /* Replacing a wrong copy takes no more room, so a full server can do that. */
    ARRAY_EACH (copy, &chunk->copies) {
        if (master->is_down[copy->server] || has_server(&excluded, copy->server))
            continue;
        if (server)
            *server = copy->server;
        return true;
    }
    return false;
}
