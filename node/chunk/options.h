/* The options of the chunk protocol, and what follows from them. */
#pragma once

#include "node/core/core.h"

enum chunk_option {
    CHUNK_COPIES,
    CHUNK_MIN_COPIES,
    CHUNK_GROUPS,
    CHUNK_GROUP_SIZE,
    CHUNK_PARITY,
    CHUNK_UNGROUPED,
    CHUNK_GROUP_AFTER,
    CHUNK_SIZE,
    CHUNK_PLACEMENT,
    CHUNK_LAYOUT,
    CHUNK_CAPACITY,
    CHUNK_READS,
    CHUNK_CLIENTS,
    CHUNK_TIMEOUT,
    CHUNK_LOCATION_TTL,
    CHUNK_LEASE,
    CHUNK_REPAIR_AFTER,
    CHUNK_REPAIRS,
    CHUNK_COPY_WAIT,
    CHUNK_GROUP_WAIT,
    CHUNK_REBUILD_WAIT,
    CHUNK_TOMBSTONE_TTL,
    CHUNK_SCRUB_INTERVAL,
    CHUNK_SERVICE,
    CHUNK_SERVICE_TIME,
    CHUNK_SERVICE_DEVIATION,
    CHUNK_SERVICE_QUEUE,
    CHUNK_OPTION_COUNT,
};

enum chunk_node_option {
    CHUNK_ROLE,
    CHUNK_NODE_OPTION_COUNT,
};

enum chunk_role {
    CHUNK_SERVER,
    CHUNK_MASTER,
    CHUNK_CLIENT,
};

enum ungrouped_choice {
    UNGROUPED_COPIED,
    UNGROUPED_UNPROTECTED,
};

enum layout_choice {
    LAYOUT_SCATTERED,
    LAYOUT_STRIPED,
};

enum reads_choice {
    READS_NEAREST,
    READS_FASTEST,
    READS_LINEARIZABLE,
};

enum service_choice {
    SERVICE_FIXED,
    SERVICE_EXPONENTIAL,
    SERVICE_NORMAL,
};

enum service_queue_choice {
    SERVICE_QUEUE_FIFO,
    SERVICE_QUEUE_NONE,
};

extern const struct option_spec chunk_options[CHUNK_OPTION_COUNT];
extern const struct option_spec chunk_node_options[CHUNK_NODE_OPTION_COUNT];

/* How many copies a chunk keeps while no group protects it. */
size_t chunk_copies_alone(const int64_t *options, bool was_grouped);
/* How many copies must hold a write before it is acknowledged. */
size_t chunk_least_copies(const int64_t *options);
size_t chunk_servers_needed(const int64_t *options);
/* Refuses settings that contradict each other, or that so many servers cannot meet. */
bool chunk_options_check(const int64_t *options, size_t server_count, struct error *error);
