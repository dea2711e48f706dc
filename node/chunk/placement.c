#include "node/chunk/placement.h"

/* Blind draws before the nodes are counted. With half of them eligible, 1 call in 65,536 counts. */
#define DRAWS_MAX 16
#define NO_NODE UINT32_MAX

const char *const placement_policy_names[] = {
    [PLACEMENT_POWER_OF_CHOICE] = "power-of-choice",
    [PLACEMENT_RANDOM] = "random",
    NULL,
};

bool placement_is_eligible(const struct placement_request *request, uint32_t node)
{
    const uint64_t *used = request->used ? request->used : request->loads;
    if (request->is_down && request->is_down[node])
        return false;
    if (request->capacity && used[node] >= request->capacity)
        return false;
    for (size_t i = 0; i < request->excluded_count; i++)
        if (request->excluded[i] == node)
            return false;
    return true;
}

/* Uniform among the eligible nodes other than `taken`, whichever way finds it. */
static uint32_t draw_node(const struct placement_request *request, struct random *random,
                          uint32_t taken)
{
    for (int i = 0; i < DRAWS_MAX && request->node_count > 0; i++) {
        uint32_t node = (uint32_t)random_below(random, request->node_count);
        if (node != taken && placement_is_eligible(request, node))
            return node;
    }
    uint32_t chosen = NO_NODE, seen = 0;
    for (uint32_t node = 0; node < request->node_count; node++)
        if (node != taken && placement_is_eligible(request, node) &&
            random_below(random, ++seen) == 0)
            chosen = node;
    return chosen;
}

bool placement_pick(const struct placement_request *request, struct random *random, uint32_t *node)
{
    uint32_t first = draw_node(request, random, NO_NODE);
    if (first == NO_NODE)
        return false;
    *node = first;
    if (request->policy == PLACEMENT_POWER_OF_CHOICE) {
        uint32_t second = draw_node(request, random, first);
        if (second != NO_NODE && request->loads[second] < request->loads[first])
            *node = second;
    }
    return true;
}

uint64_t placement_nodes_needed(uint32_t copies, uint32_t groups, uint32_t group_size,
                                uint32_t parity)
{
    return groups == 0 ? copies : (uint64_t)group_size * copies + parity;
}
