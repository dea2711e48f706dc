#include "node/chunk/master/master.h"

#include "node/store/erasure.h"

enum {
    /* A chunk looks this far for partners, which bounds the work when few of them fit. */
    MOST_PARTNERS_TRIED = 1024
};

/* It waits for its groups to form, and for those that are retired to go. One that is beyond repair
 * may never do either. */
static bool is_between_groups(const struct chunk *chunk)
{
    ARRAY_EACH (group, &chunk->groups) {
        if ((*group)->is_retired ? (*group)->available >= (*group)->data_count
                                 : !(*group)->is_whole)
            return true;
    }
    return false;
}

void grouping_offer(struct master *master, struct chunk *chunk)
{
    const int64_t *options = master->party.options;
    if (groups_count_active(chunk) >= (size_t)options[CHUNK_GROUPS] || !chunk->stamp ||
        !chunk->file || chunk->file->state != CHUNK__FILE__STATE__LIVE || chunk->is_wanted ||
        chunk->successor || copies_count_current(chunk) == 0 || is_between_groups(chunk))
        return;
    if (chunk->sealed_ns > master->settled_ns &&
        !agenda_is_due(master, chunk, chunk->sealed_ns + options[CHUNK_GROUP_AFTER]))
        return;
    list_append(&master->pool, &chunk->pool_link);
    master->pool_has_news = true;
}

/* The least protected first. Among those, like lengths go together, since a parity is as long as
 * the longest member. */
static int compare_candidates(const void *a, const void *b)
{
    const struct chunk *one = *(struct chunk *const *)a, *other = *(struct chunk *const *)b;
    if (groups_count_active(one) != groups_count_active(other))
        return COMPARE(groups_count_active(one), groups_count_active(other));
    return one->length != other->length ? COMPARE(other->length, one->length)
                                        : COMPARE(one->handle, other->handle);
}

/* Two groups with two members in common would tend to fail together. And a chunk that has homes
 * cannot leave them, for its other groups may have ruled out every other server. */
static bool can_be_partners(const struct chunk *one, const struct chunk *other)
{
    ARRAY_EACH (group, &one->groups) {
        if (!(*group)->is_retired && location_position(*group, other) < (*group)->block_count)
            return false;
    }
    ARRAY_EACH (copy, &one->copies) {
        const struct chunk_copy *beside = copy_find(other, copy->server);
        if (copy->is_home && beside && beside->is_home)
            return false;
    }
    return true;
}

static void form(struct master *master, struct chunk **blocks, size_t data_count)
{
    size_t block_count = data_count + (size_t)master->party.options[CHUNK_PARITY];
    uint64_t id = party_new_id(&master->party), length = 0;
    for (size_t i = 0; i < data_count; i++) {
        length = MAX(length, blocks[i]->length);
        list_remove(&blocks[i]->pool_link);
        agenda_touch(master, blocks[i]);
    }
    for (size_t i = data_count; i < block_count; i++) {
        blocks[i] = chunk_new(master);
        blocks[i]->stamp = hash_u64(id, i) | 1;
        blocks[i]->length = length;
        chunk_save(master, blocks[i]);
    }
    parity_group_save(master, parity_group_new(master, id, blocks, data_count, block_count));
}

static bool gather(struct chunk **candidates, size_t count, struct chunk **members, size_t wanted)
{
    size_t found = 0;
    for (size_t i = 0; i < MIN(count, MOST_PARTNERS_TRIED) && found < wanted; i++) {
        bool fits = list_linked(&candidates[i]->pool_link);
        for (size_t member = 0; fits && member < found; member++)
            fits = can_be_partners(candidates[i], members[member]);
        if (fits)
            members[found++] = candidates[i];
    }
    return found == wanted;
}

bool grouping_work(struct master *master)
{
    struct party *party = &master->party;
    size_t allowed = waits_allow_groups(master), formed = 0;
    if (allowed == 0)
        return false;
    master->pool_has_news = false;
    size_t count = 0, size = (size_t)party->options[CHUNK_GROUP_SIZE];
    struct chunk **candidates =
        arena_new(&party->scratch, list_count(&master->pool), sizeof *candidates);
    LIST_EACH (chunk, &master->pool, struct chunk, pool_link)
        candidates[count++] = chunk;
    array_sort(candidates, count, sizeof *candidates, compare_candidates);
    for (size_t i = 0; i < count && formed < allowed; i++) {
        struct chunk *blocks[ERASURE_BLOCKS_MAX];
        if (list_linked(&candidates[i]->pool_link) &&
            gather(candidates + i, count - i, blocks, size)) {
            form(master, blocks, size);
            formed++;
        }
    }
    master->pool_has_news = formed == allowed;
    return formed > 0;
}
