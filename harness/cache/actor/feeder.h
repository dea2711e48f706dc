/* Keeps an actor supplied with a plan's requests, a few batches ahead, and counts its answers.
 *
 * A run is what one start of the node plays. If the node ends, the requests that it was fed and did
 * not report stay open in the history, and a new run takes up the rest. */
#pragma once

#include "harness/cache/actor/source.h"
#include "harness/run/task.h"

struct feeder {
    struct runner *runner;
    size_t node;
    const struct actor_plan *plan;
    struct request_source source;
    struct script_writer writer;
    struct random random;
    bool is_drained;   /* the plan has no more requests, or they are not wanted */
    size_t seen_count; /* of the history's events */

    uint64_t run; /* 0 while there is none */
    bool has_stopped;
    uint64_t fed_count, reported_count; /* in this run */

    uint64_t total_fed, total_reported, tallies[TALLY_COUNT];
    uint64_t cost;
    int64_t heard_ns;    /* of the node, by a report or a command that it took */
    int64_t reported_ns; /* the last report, or when its node last did not run */
    int64_t answered_ns; /* the last report of a request that was carried out */
};

/* The feeder lives in the arena, and must not move. */
bool feeder_open(struct feeder *feeder, struct runner *runner, size_t node,
                 const struct actor_plan *plan, struct arena *arena, struct error *error);
/* Takes in what the history has gained, and feeds the node if it runs and has room. */
bool feeder_work(struct feeder *feeder, struct error *error);
/* No more requests are to begin. */
bool feeder_stop(struct feeder *feeder, struct error *error);
/* Stops waiting for the run. */
void feeder_lose_run(struct feeder *feeder);

static inline bool feeder_is_done(const struct feeder *feeder)
{
    return feeder->is_drained && !feeder->run;
}
