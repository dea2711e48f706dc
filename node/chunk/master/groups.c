/* A group is formed once its parities are stored. It is retired when a member is overwritten or
 * deleted, too many blocks are lost, or the options have changed. It goes when its other members
 * are safe without it. */
#include "node/chunk/master/master.h"

#include "node/core/planted.h"

size_t groups_count_active(const struct chunk *chunk)
{
    size_t count = 0;
    ARRAY_EACH (group, &chunk->groups)
        count += !(*group)->is_retired;
    return count;
}

const struct parity_group *groups_protecting(const struct chunk *chunk)
{
    const struct parity_group *best = NULL;
    ARRAY_EACH (each, &chunk->groups) {
        const struct parity_group *group = *each;
        if (group->is_formed && !group->is_retired && group->available >= group->data_count &&
            (!best || group->available + group->is_whole > best->available + best->is_whole))
            best = group;
    }
    return best;
}

static size_t count_available(const struct parity_group *group, const struct chunk *but)
{
    size_t count = 0;
    for (size_t i = 0; i < group->block_count; i++)
        count += group->blocks[i] != but && copies_count_current(group->blocks[i]) > 0;
    return count;
}

const struct parity_group *groups_source(const struct chunk *chunk)
{
    const struct parity_group *best = NULL;
    size_t most = 0;
    ARRAY_EACH (group, &chunk->groups) {
        size_t count = count_available(*group, chunk);
        if (count >= (*group)->data_count && count > most) {
            best = *group;
            most = count;
        }
    }
    return best;
}

static void touch_blocks(struct master *master, const struct parity_group *group)
{
    for (size_t i = 0; i < group->block_count; i++)
        agenda_touch(master, group->blocks[i]);
}

void groups_retire(struct master *master, struct parity_group *group)
{
    if (group->is_retired)
        return;
    group->is_retired = true;
    parity_group_save(master, group);
    touch_blocks(master, group);
}

void groups_disown(struct master *master, struct chunk *chunk)
{
    if (chunk->successor) {
        chunk->successor->predecessor = NULL;
        agenda_touch(master, chunk->successor);
        chunk->successor = NULL;
    }
    list_remove(&chunk->open_link);
    chunk->file = NULL;
    chunk->index = 0;
    chunk->is_wanted = false;
    chunk_save(master, chunk);
    agenda_touch(master, chunk);
    ARRAY_EACH (group, &chunk->groups)
        groups_retire(master, *group);
}

static void finish_forming(struct master *master, struct parity_group *group)
{
    group->is_formed = true;
    parity_group_save(master, group);
    for (size_t i = 0; i < group->data_count; i++) {
        group->blocks[i]->was_grouped = true;
        chunk_save(master, group->blocks[i]);
    }
}

/* While servers are merely away in numbers, no other group could be formed anyway. */
static bool is_beyond_repair(const struct master *master, const struct parity_group *group)
{
    if (group->available >= group->data_count ||
        master->up_count < chunk_servers_needed(master->party.options))
        return false;
    for (size_t i = 0; i < group->block_count; i++) {
        const struct chunk *block = group->blocks[i];
        if (copies_count_current(block) == 0 &&
            (block->repair_ns > master->party.now_ns || groups_source(block)))
            return false;
    }
    return true;
}

/* Made under other options, before a restart. */
static bool is_outdated(const struct master *master, const struct parity_group *group)
{
    const int64_t *options = master->party.options;
    for (size_t i = 0; i < group->data_count; i++) {
        if (groups_count_active(group->blocks[i]) > (size_t)options[CHUNK_GROUPS])
            return true;
    }
    return group->data_count != (size_t)options[CHUNK_GROUP_SIZE] ||
           group->block_count - group->data_count != (size_t)options[CHUNK_PARITY];
}

static bool is_needed(const struct master *master, const struct parity_group *group)
{
    for (size_t i = 0; i < group->data_count && !PLANTED("chunk-group-dropped-early"); i++) {
        const struct chunk *member = group->blocks[i];
        if (!member->file || member->file->state == CHUNK__FILE__STATE__DELETED)
            continue;
        const struct parity_group *other = groups_protecting(member);
        if (!(other && other->is_whole) &&
            copies_count_current(member) <
                chunk_copies_alone(master->party.options, member->was_grouped))
            return true;
    }
    return false;
}

void groups_review(struct master *master, struct parity_group *group)
{
    size_t available = count_available(group, NULL);
    bool is_whole = !group->is_retired;
    uint64_t claims = 0;
    for (size_t i = 0; i < group->block_count; i++) {
        is_whole &= homes_count(group->blocks[i]) >= homes_wanted(master, group->blocks[i]);
        claims = homes_hash_claims(group->blocks[i], claims);
    }
    /* These are all that one block's plans depend on in the others. */
    if (available != group->available || is_whole != group->is_whole || claims != group->claims)
        touch_blocks(master, group);
    group->claims = claims;
    group->available = available;
    group->is_whole = is_whole;

    if (is_whole && !group->is_formed)
        finish_forming(master, group);
    if (is_beyond_repair(master, group) || is_outdated(master, group))
        groups_retire(master, group);
    if (group->is_retired && !is_needed(master, group))
        parity_group_erase(master, group);
}
