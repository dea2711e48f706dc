#include "node/cache/policy.h"

#include "node/cache/policy_list.h"

#define DECLARE(name) extern const struct policy_type name##_policy;
#define NAME(name) #name,
#define ADDRESS(name) &name##_policy,

EACH_POLICY(DECLARE)
const char *const policy_names[] = {EACH_POLICY(NAME) NULL};
const struct policy_type *const policy_types[] = {EACH_POLICY(ADDRESS)};

void policy_init(struct policy *policy, const struct hierarchy *hierarchy, size_t me,
                 struct cache_lines *lines)
{
    const int64_t *options = hierarchy->tiers[me].options;
    *policy = (struct policy){.type = policy_types[options[CACHE_POLICY]],
                              .hierarchy = hierarchy,
                              .me = me,
                              .capacity = (size_t)options[CACHE_CAPACITY],
                              .lines = lines};
    policy->own = memory_new(lines->allocator, policy->type->own_bytes);
    for (size_t i = 0; i < POLICY_RANKINGS; i++)
        list_init(&policy->rankings[i].lines);
}

void policy_free(struct policy *policy)
{
    memory_free(policy->lines->allocator, policy->own);
}

uint64_t policy_fingerprint(const struct policy *policy)
{
    uint64_t hash = hash_bytes(0, policy->own, policy->type->own_bytes);
    for (size_t i = 0; i < POLICY_RANKINGS; i++) {
        hash = hash_u64(hash, policy->rankings[i].count);
        LIST_EACH (line, &policy->rankings[i].lines, struct cache_line, rank)
            hash = hash_u64(hash_u64(hash, line->by_key.hash), line->note);
    }
    return hash;
}

size_t policy_where_here(struct policy *policy, const struct policy_visit *visit, bool not_me)
{
    return not_me ? hierarchy_route(policy->hierarchy, policy->me, visit->binding) : policy->me;
}

size_t policy_space_by_count(struct policy *policy, size_t new_count)
{
    size_t count = policy->lines->held_count - policy->lines->leaving_count + new_count;
    return count > policy->capacity ? count - policy->capacity : 0;
}

void policy_update_nothing(struct policy *policy, struct policy_visit *visit)
{
    (void)policy, (void)visit;
}

struct cache_line *policy_oldest_other(const struct ranking *ranking,
                                       const struct policy_visit *visit)
{
    LIST_EACH (line, &ranking->lines, struct cache_line, rank) {
        if (line != visit->lines[0] && line != visit->lines[1])
            return line;
    }
    return NULL;
}

struct cache_line *policy_purge_oldest(struct policy *policy, const struct policy_visit *visit)
{
    struct cache_line *line = policy_oldest_other(&policy->rankings[0], visit);
    ranking_remove(line);
    return line;
}

void policy_close_by_recency(struct policy *policy, const struct policy_visit *visit,
                             bool succeeded)
{
    for (size_t i = 0; succeeded && i < visit->binding->key_count; i++) {
        if (!visit->lines[i]->is_held)
            continue;
        if (visit->is_unwanted)
            ranking_put_oldest(&policy->rankings[0], visit->lines[i]);
        else
            ranking_put_newest(&policy->rankings[0], visit->lines[i]);
    }
}

void policy_forget(struct policy *policy, struct cache_line *line)
{
    ranking_remove(line);
    cache_lines_release(policy->lines, line);
}
