#include "harness/explore/exploration.h"

#include <inttypes.h>

#include "base/yaml/access.h"
#include "harness/check/check.h"

struct exploration *exploration_new(const struct scenario *scenario, struct arena *arena,
                                    struct error *error)
{
    const struct protocol *protocol = scenario->topology.protocol;
    struct position at = scenario->explore ? scenario->explore->position : (struct position){0};
    if (scenario->topology.node_count > SUBJECT_MAX_PARTS) {
        position_error(at, error, "explore takes at most %d nodes", SUBJECT_MAX_PARTS);
        return NULL;
    }
    if (protocol->new_exploration)
        return protocol->new_exploration(scenario, arena, error);
    position_error(at, error, "the protocol %s cannot be explored", protocol->core->name);
    return NULL;
}

struct scenario exploration_set_up(const struct scenario *given, struct arena *arena)
{
    struct scenario scenario = *given;
    scenario.explore = NULL;
    scenario.steps = (struct step_list){0};
    scenario.checks = scenario.expect_fail = (struct check_list){0};
    scenario.seed = given->has_seed ? given->seed : 1;
    scenario.has_seed = true;
    ARRAY_EACH (name, &given->checks)
        *ARRAY_ADD(&arena->allocator, &scenario.checks) = *name;
    const struct protocol *protocol = given->topology.protocol;
    for (size_t i = 0; i < protocol->check_count; i++) {
        const struct check *check = &protocol->checks[i];
        if (check->on_request && check_list_has(&given->expect_fail, check->name) &&
            !check_list_has(&given->checks, check->name))
            *ARRAY_ADD(&arena->allocator, &scenario.checks) = check->name;
    }
    return scenario;
}

bool exploration_parse_bound(const struct yaml *section, const char *key, uint64_t least,
                             uint64_t most, uint64_t *bound, struct error *error)
{
    const struct yaml *value = yaml_get(section, key);
    if (!yaml_as_count(value, bound, error))
        return false;
    return !value || (*bound >= least && *bound <= most) ||
           position_error(value->position, error, "%s must be from %" PRIu64 " to %" PRIu64, key,
                          least, most);
}
