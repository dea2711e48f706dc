#include "harness/explore/exploration.h"

struct exploration *exploration_new(const struct scenario *scenario, struct arena *arena,
                                    struct error *error)
{
    const struct protocol *protocol = scenario->topology.protocol;
    if (scenario->topology.node_count > SUBJECT_MAX_PARTS) {
        error_input(error, "explore takes at most %d nodes", SUBJECT_MAX_PARTS);
        return NULL;
    }
    if (protocol->new_exploration)
        return protocol->new_exploration(scenario, arena, error);
    error_input(error, "the protocol %s cannot be explored", protocol->core->name);
    return NULL;
}
