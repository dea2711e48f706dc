#include "harness/cache/exploration.h"

#include "harness/explore/calls/exploration.h"
#include "harness/scenario/form.h"
#include "node/cache/options.h"
#include "proto/cache.pb-c.h"

static bool has_pending_change(const struct history_setup *setup, const struct capture *capture,
                               struct arena *arena)
{
    (void)arena;
    for (size_t node = 0; node < setup->node_count; node++) {
        const Cache__Facts *facts = (const Cache__Facts *)capture->nodes[node].facts;
        if (setup->node_options[node][CACHE_ROLE] == ROLE_CACHE && facts->durable.len)
            return true;
    }
    return false;
}

static const struct stored_landmark landmarks[] = {
    {{"change-pending", "a cache has stored a change that it has yet to pass on"},
     has_pending_change},
};

struct exploration *cache_exploration_new(const struct scenario *scenario, struct arena *arena,
                                          struct error *error)
{
    return call_exploration_new(scenario, landmarks, COUNT_OF(landmarks), arena, error);
}

static const struct form *build_section(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    return call_exploration_form(landmarks, COUNT_OF(landmarks), arena);
}

const struct form cache_explore_form = {FORM_BUILT, .build = build_section};
