#include "harness/cli/host_flags.h"

#include <stdlib.h>
#include <string.h>

static const char *flag_or_variable(const struct invocation *invocation, const char *flag,
                                    const char *variable)
{
    const char *text = flag_text(invocation, flag);
    text = text ? text : getenv(variable);
    return text && *text ? text : NULL;
}

bool flag_hosts(const struct invocation *invocation, struct topology *topology, bool may_use_agents,
                struct error *error)
{
    const char *agents = flag_or_variable(invocation, "agents", "REPLIBED_AGENTS");
    topology->keys = flag_or_variable(invocation, "keys", "REPLIBED_KEYS");
    if (!agents || !may_use_agents)
        return !flag_text(invocation, "agents") ||
               error_input(error, "--agents goes only with --mode live");
    char *rest = memory_copy_text(&invocation->arena->allocator, agents);
    for (size_t node = 0; node < topology->node_count; node++) {
        if (topology->settings[node].address)
            continue;
        if (!rest)
            return error_input(error, "there are too few agents: none is left for %s",
                               topology->names[node]);
        if (!topology_place(topology, node, strsep(&rest, ","), true, error))
            return error_wrap(error, "--agents");
    }
    return true;
}
