/* The env of a real node: the machine's clocks, LMDB, the mirror, and letters to the network. */
#pragma once

#include "base/array.h"
#include "node/daemon/callers.h"
#include "node/daemon/config.h"
#include "node/daemon/exchange.h"
#include "node/daemon/resources.h"

/* Answers do not wait for the send window, so a peer that asks and never reads is cut off here. */
#define HOST_MOST_UNREAD_BYTES (256 * MIB)

/* A peer's connection, as the core knows it. */
struct core_link {
    uint64_t connection; /* 0 if there is none */
    uint64_t messages_sent, messages_received;
    bool is_overrun; /* the network has been told to end it, and no more messages pass */
};

struct host_env {
    struct env env;
    const struct node_config *config;
    struct exchange *exchange;
    struct core_link *links;
    struct callers callers;
    struct resource_meter meter;
    int64_t clock_offset_ns;
    bool has_subscriber;
    /* A node may install files before the harness that started it has subscribed. */
    ARRAY(struct buffer) early_events;
};

void host_env_init(struct host_env *host, const struct node_config *config,
                   struct exchange *exchange);
void host_env_free(struct host_env *host);

/* Opens the store and the files. They are to be closed even if this fails. */
bool host_env_open(struct host_env *host, struct error *error);
void host_env_close(struct host_env *host);

/* Sends events from now on, after the first few installs if no one has heard of them. */
void host_env_subscribe(struct host_env *host);
/* Adds the links and the resources. */
void host_env_describe(struct host_env *host, Control__Status *status, struct arena *arena);
