/* The durability model gives every repair an exponential wait, and these options make the master do
 * the same. Such a wait has no memory, so it may be drawn anew whenever its cause changes. A
 * `settle` ends all that are going on. */
#include "node/chunk/master/master.h"

static int64_t draw_end_ns(struct master *master, double mean_ns)
{
    return master->party.now_ns + 1 + (int64_t)random_exponential(&master->party.random, mean_ns);
}

static enum repair_wait wait_of(const struct master *master, const struct chunk *chunk,
                                bool is_home)
{
    const int64_t *options = master->party.options;
    size_t count = copies_count_current(chunk) + chunk->transfers.count;
    if (count == 0) {
        /* Making a group's first parities is a part of forming it. */
        const struct parity_group *source = groups_source(chunk);
        bool is_lost = source && (chunk->file || source->is_formed);
        return is_lost && options[CHUNK_REBUILD_WAIT] ? REPAIR_WAIT_REBUILD : REPAIR_WAIT_NONE;
    }
    /* So is moving a copy out of a neighbour's way. */
    bool is_move = is_home && count >= homes_wanted(master, chunk);
    return !is_move && options[CHUNK_COPY_WAIT] ? REPAIR_WAIT_COPY : REPAIR_WAIT_NONE;
}

/* Each group has one clock, which all the blocks that it has lost wait for. */
static int64_t next_rebuild_ns(struct master *master, const struct chunk *chunk)
{
    int64_t first_ns = NEVER;
    ARRAY_EACH (each, &chunk->groups) {
        struct parity_group *group = *each;
        if (group->is_retired && group != groups_source(chunk))
            continue;
        if (group->rebuild_ns <= master->party.now_ns)
            group->rebuild_ns =
                draw_end_ns(master, (double)master->party.options[CHUNK_REBUILD_WAIT]);
        first_ns = MIN(first_ns, group->rebuild_ns);
    }
    return first_ns;
}

bool waits_allow_repair(struct master *master, struct chunk *chunk, bool is_home)
{
    enum repair_wait wait = wait_of(master, chunk, is_home);
    if (wait == REPAIR_WAIT_NONE || master->is_hurried)
        chunk->wait_end_ns = 0;
    else if (wait != chunk->wait && wait == REPAIR_WAIT_REBUILD)
        chunk->wait_end_ns = next_rebuild_ns(master, chunk);
    else if (wait != chunk->wait)
        chunk->wait_end_ns = draw_end_ns(master, (double)master->party.options[CHUNK_COPY_WAIT]);
    chunk->wait = wait;
    return agenda_is_due(master, chunk, chunk->wait_end_ns);
}

/* Every chunk in the pool has a clock, and the first to tick forms a group. That is one clock whose
 * rate is their sum, and which is drawn again when the pool's size changes. */
size_t waits_allow_groups(struct master *master)
{
    struct party *party = &master->party;
    int64_t drawn_ns = master->grouping_ns;
    master->grouping_ns = 0;
    if (!master->pool_has_news || master->up_count < chunk_servers_needed(party->options))
        return 0;
    if (!party->options[CHUNK_GROUP_WAIT] || master->is_hurried)
        return SIZE_MAX;
    size_t count = list_count(&master->pool);
    if (count == 0 || count < (size_t)party->options[CHUNK_GROUP_SIZE])
        return 0;
    if (!drawn_ns || (drawn_ns > party->now_ns && count != master->grouping_count))
        drawn_ns = draw_end_ns(master, (double)party->options[CHUNK_GROUP_WAIT] / (double)count);
    if (party_is_due(party, drawn_ns))
        return 1;
    master->grouping_ns = drawn_ns;
    master->grouping_count = count;
    return 0;
}
