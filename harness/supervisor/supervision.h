/* The inside of the supervisor: its state, and how it serves each request. */
#pragma once

#include "harness/cluster/live/live.h"
#include "harness/monitor/monitor.h"
#include "harness/run/runner.h"
#include "harness/supervisor/clients.h"
#include "harness/supervisor/supervisor.h"

struct supervision {
    const struct supervisor_plan *plan;
    struct clients clients;
    struct cluster *cluster;
    struct runner *runner;
    struct monitor *monitor;     /* NULL if there is no page */
    struct node_notice *notices; /* by node */
    size_t noticed_count;        /* of the history's events */
    bool cancelled;
};

/* The supervisor's whole life. `up_fd` leads to the command that waits for the cluster. */
bool supervision_run(const struct supervisor_plan *plan, int listener, int up_fd);

/* Takes note of the exits in the history, and then empties it, since it would grow for ever. False,
 * with the cause, if a node has exited unasked since the last call. */
bool supervision_review(struct supervision *supervision, struct error *error);

/* These give the document of the answer, or NULL. */
json_t *supervision_do(struct supervision *supervision, struct client *client, struct error *error);
json_t *supervision_status(struct supervision *supervision, struct error *error);
json_t *supervision_enter(const struct supervision *supervision, const json_t *request,
                          struct error *error);
