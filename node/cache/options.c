#include "node/cache/options.h"

#include "node/cache/policy.h"

static const char *const role_choices[] = {"cache", "actor", "storage", NULL};
static const char *const write_choices[] = {"through", "back", "back-on-hit", NULL};
static const char *const frames_choices[] = {"sync", "async", NULL};

enum {
    MOST_COST = 1000000000
};

// clang-format off
const struct option_spec cache_options[CACHE_OPTION_COUNT] = {
    [CACHE_TIMEOUT] = {"timeout", OPTION_DURATION, "10s", NULL, MILLISECOND, 3600 * SECOND,
        .help = "how long a node works on a request before it gives up"},
};

const struct option_spec cache_node_options[CACHE_NODE_OPTION_COUNT] = {
    [CACHE_ROLE] = {"role", OPTION_CHOICE, "cache", role_choices, 0, 0,
        .help = "what the node does"},
    [CACHE_POLICY] = {"policy", OPTION_CHOICE, "lru", policy_names, 0, 0,
        .help = "which keys a cache keeps"},
    [CACHE_CAPACITY] = {"capacity", OPTION_COUNT, "128", NULL, 0, INT32_MAX,
        .help = "how many keys a cache holds at most"},
    [CACHE_WRITE] = {"write", OPTION_CHOICE, "through", write_choices, 0, 0,
        .help = "a cache passes a change on at once, or when it evicts the key, "
                "or at once if it misses"},
    [CACHE_FRAMES] = {"frames", OPTION_CHOICE, "sync", frames_choices, 0, 0,
        .help = "a node has one request open with each node below it, or many"},
    [CACHE_MESSAGE_COST] = {"message_cost", OPTION_COUNT, "auto", NULL, 0, MOST_COST,
        .help = "of sending or receiving a message: "
                "0 for an actor, 40 for a cache, 400 for a storage",
        .takes_auto = true},
    [CACHE_EVENT_COST] = {"event_cost", OPTION_COUNT, "auto", NULL, 0, MOST_COST,
        .help = "of any other event: 0 for an actor, and otherwise 1", .takes_auto = true},
};
// clang-format on

struct cache_prices cache_prices_of(const int64_t *node_options)
{
    static const struct cache_prices usual[] = {
        [ROLE_ACTOR] = {0, 0}, [ROLE_CACHE] = {40, 1}, [ROLE_STORAGE] = {400, 1}};
    struct cache_prices prices = usual[node_options[CACHE_ROLE]];
    if (node_options[CACHE_MESSAGE_COST] != OPTION_AUTO)
        prices.message = (uint64_t)node_options[CACHE_MESSAGE_COST];
    if (node_options[CACHE_EVENT_COST] != OPTION_AUTO)
        prices.event = (uint64_t)node_options[CACHE_EVENT_COST];
    return prices;
}
