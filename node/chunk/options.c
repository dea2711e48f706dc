#include "node/chunk/options.h"

#include <inttypes.h>

#include "node/chunk/placement.h"

static const char *const role_choices[] = {"server", "master", "client", NULL};
static const char *const ungrouped_choices[] = {"copied", "unprotected", NULL};
static const char *const layout_choices[] = {"scattered", "striped", NULL};
static const char *const reads_choices[] = {"nearest", "fastest", "linearizable", NULL};
static const char *const service_choices[] = {"fixed", "exponential", "normal", NULL};
static const char *const queue_choices[] = {"fifo", "none", NULL};

#define HOUR (3600 * SECOND)

// clang-format off
const struct option_spec chunk_options[CHUNK_OPTION_COUNT] = {
    [CHUNK_COPIES] = {"copies", OPTION_COUNT, "3", NULL, 1, 32,
        .help = "how many servers keep each chunk"},
    [CHUNK_MIN_COPIES] = {"min_copies", OPTION_COUNT, "0", NULL, 0, 33,
        .help = "how many must hold a write when servers are short; "
                "0 for a majority of the copies"},
    [CHUNK_GROUPS] = {"groups", OPTION_COUNT, "0", NULL, 0, 4,
        .help = "how many parity groups each chunk joins"},
    [CHUNK_GROUP_SIZE] = {"group_size", OPTION_COUNT, "4", NULL, 0, 32,
        .help = "how many chunks a group has"},
    [CHUNK_PARITY] = {"parity", OPTION_COUNT, "2", NULL, 0, 32,
        .help = "how many Reed-Solomon blocks a group has"},
    [CHUNK_UNGROUPED] = {"ungrouped", OPTION_CHOICE, "copied", ungrouped_choices, 0, 0,
        .help = "until its first group, a chunk keeps parity + 1 copies, or waits unprotected"},
    [CHUNK_GROUP_AFTER] = {"group_after", OPTION_DURATION, "2s", NULL, 0, 8760 * HOUR,
        .help = "how long a chunk must be left alone before it joins a group"},
    [CHUNK_SIZE] = {"chunk_size", OPTION_SIZE, "64MiB", NULL, 1, 256 * MIB,
        .help = "the most bytes in a chunk, and so in an atomic write or a record"},
    [CHUNK_PLACEMENT] = {"placement", OPTION_CHOICE, "power-of-choice", placement_policy_names, 0,
        0, .help = "a replica goes to the less loaded of two servers, or to any one"},
    [CHUNK_LAYOUT] = {"layout", OPTION_CHOICE, "scattered", layout_choices, 0, 0,
        .help = "striped puts a file's chunks on the servers in turn"},
    [CHUNK_CAPACITY] = {"capacity", OPTION_SIZE, "0", NULL, 0, 0,
        .help = "the room on each server, where every replica counts as a whole chunk; "
                "0 for no limit"},
    [CHUNK_READS] = {"reads", OPTION_CHOICE, "nearest", reads_choices, 0, 0,
        .help = "ask the nearest replica, all of them, or in a way that is never stale"},
    [CHUNK_CLIENTS] = {"clients", OPTION_COUNT, "2", NULL, 1, 64,
        .help = "how many clients there are at least: c1, c2, ..."},
    [CHUNK_TIMEOUT] = {"timeout", OPTION_DURATION, "10s", NULL, 10 * MILLISECOND, HOUR,
        .help = "how long a client goes on trying without any progress"},
    [CHUNK_LOCATION_TTL] = {"location_ttl", OPTION_DURATION, "1m", NULL, 0, 8760 * HOUR,
        .help = "how long a client trusts the locations that it has cached"},
    [CHUNK_LEASE] = {"lease", OPTION_DURATION, "2s", NULL, 10 * MILLISECOND, HOUR,
        .help = "how long a primary may order mutations without asking the master again"},
    [CHUNK_REPAIR_AFTER] = {"repair_after", OPTION_DURATION, "1s", NULL, 0, 8760 * HOUR,
        .help = "how long a server may be away before its replicas are made again"},
    [CHUNK_REPAIRS] = {"repairs", OPTION_COUNT, "8", NULL, 1, 1024,
        .help = "how many replicas and parities are made at once in the background"},
    [CHUNK_COPY_WAIT] = {"copy_wait", OPTION_DURATION, "0s", NULL, 0, 8760 * HOUR,
        .help = "the mean of an exponential wait before each copy that a chunk lacks"},
    [CHUNK_GROUP_WAIT] = {"group_wait", OPTION_DURATION, "0s", NULL, 0, 8760 * HOUR,
        .help = "the same, before a chunk that lacks a group forms one"},
    [CHUNK_REBUILD_WAIT] = {"rebuild_wait", OPTION_DURATION, "0s", NULL, 0, 8760 * HOUR,
        .help = "the same, before a group rebuilds all the blocks that it has lost"},
    [CHUNK_TOMBSTONE_TTL] = {"tombstone_ttl", OPTION_DURATION, "30s", NULL, MILLISECOND, 0,
        .help = "how long a deleted file keeps its chunks"},
    [CHUNK_SCRUB_INTERVAL] = {"scrub_interval", OPTION_DURATION, "1d", NULL, 10 * MILLISECOND,
        8760 * HOUR, .help = "how often a server verifies all that it holds"},
    [CHUNK_SERVICE] = {"service", OPTION_CHOICE, "fixed", service_choices, 0, 0,
        .help = "the distribution of an emulated disk's time for a read"},
    [CHUNK_SERVICE_TIME] = {"service_time", OPTION_DURATION, "0s", NULL, 0, HOUR,
        .help = "its mean; 0s for no emulated disk"},
    [CHUNK_SERVICE_DEVIATION] = {"service_deviation", OPTION_DURATION, "0s", NULL, 0, HOUR,
        .help = "its standard deviation, if it is normal"},
    [CHUNK_SERVICE_QUEUE] = {"service_queue", OPTION_CHOICE, "fifo", queue_choices, 0, 0,
        .help = "the emulated disk serves one read at a time, or all at once"},
};

const struct option_spec chunk_node_options[CHUNK_NODE_OPTION_COUNT] = {
    [CHUNK_ROLE] = {"role", OPTION_CHOICE, "server", role_choices, 0, 0,
        .help = "what the node does"},
};
// clang-format on

size_t chunk_copies_alone(const int64_t *options, bool was_grouped)
{
    bool is_copied =
        options[CHUNK_GROUPS] > 0 && (was_grouped || options[CHUNK_UNGROUPED] == UNGROUPED_COPIED);
    return (size_t)MAX(options[CHUNK_COPIES], is_copied ? options[CHUNK_PARITY] + 1 : 0);
}

size_t chunk_least_copies(const int64_t *options)
{
    return options[CHUNK_MIN_COPIES] ? (size_t)options[CHUNK_MIN_COPIES]
                                     : chunk_copies_alone(options, false) / 2 + 1;
}

size_t chunk_servers_needed(const int64_t *options)
{
    return placement_nodes_needed((uint32_t)options[CHUNK_COPIES], (uint32_t)options[CHUNK_GROUPS],
                                  (uint32_t)options[CHUNK_GROUP_SIZE],
                                  (uint32_t)options[CHUNK_PARITY]);
}

bool chunk_options_check(const int64_t *options, size_t server_count, struct error *error)
{
    size_t needed = chunk_servers_needed(options), kept = chunk_copies_alone(options, false);
    if (options[CHUNK_GROUPS] && (!options[CHUNK_GROUP_SIZE] || !options[CHUNK_PARITY]))
        return error_input(error, "groups need a group_size and a parity of at least 1");
    if (chunk_least_copies(options) > kept)
        return error_input(error, "min_copies is more than the %zu copies that a chunk keeps",
                           kept);
    if (options[CHUNK_CAPACITY] && options[CHUNK_CAPACITY] < options[CHUNK_SIZE])
        return error_input(error, "capacity is less than chunk_size, so no chunk would fit");
    if (server_count >= needed)
        return true;
    if (!options[CHUNK_GROUPS])
        return error_input(error, "%zu copies need %zu nodes as chunkservers, and there are %zu",
                           kept, needed, server_count);
    return error_input(error,
                       "groups of %" PRId64 "+%" PRId64 " with copies: %" PRId64
                       " need %zu nodes as chunkservers, and there are %zu",
                       options[CHUNK_GROUP_SIZE], options[CHUNK_PARITY], options[CHUNK_COPIES],
                       needed, server_count);
}
