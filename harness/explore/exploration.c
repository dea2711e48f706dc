#include "harness/explore/exploration.h"

#include <string.h>

#include "harness/explore/folder_exploration.h"

static const struct {
    const char *protocol;
    struct exploration *(*make)(const struct scenario *, struct arena *, struct error *);
} makers[] = {
    {"folder", folder_exploration_new},
};

struct exploration *exploration_new(const struct scenario *scenario, struct arena *arena,
                                    struct error *error)
{
    const char *protocol = scenario->topology.protocol->name;
    if (scenario->topology.node_count > SUBJECT_MAX_PARTS) {
        error_input(error, "explore takes at most %d nodes", SUBJECT_MAX_PARTS);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(makers); i++)
        if (!strcmp(makers[i].protocol, protocol))
            return makers[i].make(scenario, arena, error);
    error_input(error, "the protocol %s cannot be explored", protocol);
    return NULL;
}
