#include "node/cache/hierarchy.h"

#include <string.h>

#include "base/table.h"

static bool is_on(const struct bus *bus, size_t member)
{
    for (size_t i = 0; i < bus->member_count; i++) {
        if (bus->members[i] == member)
            return true;
    }
    return false;
}

size_t hierarchy_bus(const struct hierarchy *hierarchy, size_t one, size_t other)
{
    size_t best = NOWHERE;
    for (size_t i = 0; one != other && i < hierarchy->bus_count; i++) {
        const struct bus *bus = &hierarchy->buses[i];
        if (is_on(bus, one) && is_on(bus, other) &&
            (best == NOWHERE || bus->member_count < hierarchy->buses[best].member_count))
            best = i;
    }
    return best;
}

/* Spreads heights and families over one bus. True if anything changed. */
static bool spread(struct hierarchy *hierarchy, const struct bus *bus)
{
    size_t lowest = NOWHERE, family = NOWHERE;
    for (size_t i = 0; i < bus->member_count; i++) {
        lowest = MIN(lowest, hierarchy->tiers[bus->members[i]].height);
        family = MIN(family, hierarchy->tiers[bus->members[i]].family);
    }
    bool changed = false;
    for (size_t i = 0; i < bus->member_count; i++) {
        struct tier *tier = &hierarchy->tiers[bus->members[i]];
        bool descends = tier->role == ROLE_CACHE && lowest != NOWHERE && lowest + 1 < tier->height;
        changed |= descends || tier->family != family;
        tier->height = descends ? lowest + 1 : tier->height;
        tier->family = family;
    }
    return changed;
}

static void find_below(struct hierarchy *hierarchy, size_t member, struct arena *arena)
{
    struct tier *tier = &hierarchy->tiers[member];
    size_t highest = 0;
    for (size_t other = 0; other < hierarchy->count; other++) {
        const struct tier *lower = &hierarchy->tiers[other];
        if (lower->role == ROLE_ACTOR || lower->height >= tier->height || lower->height < highest ||
            hierarchy_bus(hierarchy, member, other) == NOWHERE)
            continue;
        if (lower->height > highest)
            tier->below.count = 0;
        highest = lower->height;
        *ARRAY_ADD(&arena->allocator, &tier->below) = other;
    }
    if (tier->role == ROLE_ACTOR && tier->below.count)
        tier->height = highest + 1;
}

struct hierarchy hierarchy_of(const struct core_config *config, struct arena *arena)
{
    struct hierarchy hierarchy = {arena_new(arena, config->member_count, sizeof(struct tier)),
                                  config->member_count, config->buses, config->bus_count};
    for (size_t i = 0; i < hierarchy.count; i++) {
        enum cache_role role = (enum cache_role)config->member_options[i][CACHE_ROLE];
        hierarchy.tiers[i] = (struct tier){.name = config->members[i],
                                           .name_hash = hash_text(0, config->members[i]),
                                           .options = config->member_options[i],
                                           .role = role,
                                           .height = role == ROLE_STORAGE ? 0 : NOWHERE,
                                           .family = i};
    }
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < hierarchy.bus_count; i++)
            changed |= spread(&hierarchy, &hierarchy.buses[i]);
    }
    for (size_t i = 0; i < hierarchy.count; i++)
        find_below(&hierarchy, i, arena);
    return hierarchy;
}

bool hierarchy_check(const struct hierarchy *hierarchy, size_t *culprit, struct error *error)
{
    size_t counts[ROLE_STORAGE + 1] = {0};
    for (size_t i = 0; i < hierarchy->count; i++)
        counts[hierarchy->tiers[i].role]++;
    *culprit = 0;
    if (!counts[ROLE_STORAGE] || !counts[ROLE_ACTOR])
        return error_input(error, "a hierarchy needs a node with role: %s",
                           counts[ROLE_ACTOR] ? "storage" : "actor");
    for (; *culprit < hierarchy->count; ++*culprit) {
        const struct tier *tier = &hierarchy->tiers[*culprit];
        if (tier->height == NOWHERE)
            return error_input(error, "no buses lead from %s to a storage", tier->name);
        if (tier->role == ROLE_CACHE && tier->height > HIERARCHY_MAX_HEIGHT)
            return error_input(error, "%s makes more than %d levels of caches", tier->name,
                               HIERARCHY_MAX_HEIGHT);
    }
    return true;
}

static struct bytes tag_of(struct bytes key)
{
    const uint8_t *open = memchr(key.data, '{', key.size);
    const uint8_t *close = open ? memchr(open, '}', (size_t)(key.data + key.size - open)) : NULL;
    return close ? bytes_of(open + 1, (size_t)(close - open - 1)) : key;
}

/* By the highest hash of name and key, so all who choose among the same nodes choose alike. */
size_t hierarchy_next(const struct hierarchy *hierarchy, size_t member, struct bytes key)
{
    const struct tier *tier = &hierarchy->tiers[member];
    if (tier->below.count == 1)
        return tier->below.items[0];
    struct bytes tag = tag_of(key);
    size_t best = NOWHERE;
    uint64_t best_score = 0;
    ARRAY_EACH (lower, &tier->below) {
        uint64_t score = hash_bytes(hierarchy->tiers[*lower].name_hash, tag.data, tag.size);
        if (score >= best_score) {
            best = *lower;
            best_score = score;
        }
    }
    return best;
}

size_t hierarchy_route(const struct hierarchy *hierarchy, size_t member,
                       const struct binding *binding)
{
    size_t next = hierarchy_next(hierarchy, member, binding->keys[0]);
    for (size_t i = 1; i < binding->key_count; i++) {
        if (hierarchy_next(hierarchy, member, binding->keys[i]) != next)
            return NOWHERE;
    }
    return next;
}
