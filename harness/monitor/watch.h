/* What the monitor knows of the cluster, and how it keeps that fresh. For one thread. */
#pragma once

#include "harness/monitor/monitor.h"

struct event_base;

#define WATCH_PERIOD_NS SECOND

enum {
    TREND_LENGTH = 300
};

enum condition {
    CONDITION_RUNNING,
    CONDITION_HALTED,
    CONDITION_PAUSED,
    CONDITION_DOWN,
    CONDITION_SILENT, /* it does not answer, and no one has said why */
    CONDITION_COUNT,
};

extern const char *const condition_names[CONDITION_COUNT];

enum trend {
    TREND_BACKLOG,
    TREND_SEND_RATE,
    TREND_TOMBSTONES,
    TREND_STORED_BYTES,
    TREND_COUNT,
};

struct watched_node {
    struct node_notice notice;
    const Control__Status *status; /* its last answer on the present connection, or NULL */
    double send_rate;              /* in bytes a second, between its last two answers */
    /* Rings, indexed like the watch's `moments_ns`. NAN while it was not running. */
    double trends[TREND_COUNT][TREND_LENGTH];

    struct arena arena; /* holds the status */
    struct control_client *client;
    char dialled[sizeof((struct node_notice *)0)->address];
    int64_t asked_ns, answered_ns; /* the first is 0 unless an answer is due */
};

struct watch {
    const struct topology *topology;
    const struct identity *identity;
    struct event_base *loop;
    struct watched_node *nodes;
    struct link_shape *links; /* as they are now; NULL if no one has said */
    int64_t began_ns;
    int64_t moments_ns[TREND_LENGTH];
    size_t moment_count; /* ever; the latest is at (moment_count - 1) % TREND_LENGTH */
};

void watch_init(struct watch *watch, const struct monitor_settings *settings,
                struct event_base *loop);
void watch_free(struct watch *watch);
/* Dials the nodes that need it, and asks those that owe no answer. */
void watch_ask(struct watch *watch);
/* Adds the present to the trends. */
void watch_note(struct watch *watch);

enum condition watch_condition(const struct watch *watch, size_t node);
/* Its status if it is running or halted, and otherwise NULL. */
const Control__Status *watch_status(const struct watch *watch, size_t node);

/* These take NULL, and give NAN for what they do not know. */
double status_counter(const Control__Status *status, const char *name);
double status_traffic(const Control__Status *status, bool sent);
