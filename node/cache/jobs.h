/* The job manager. A job depends on the last one that was added for each of its keys, so jobs of
 * one key run in the order of their coming, and others overlap. */
#pragma once

#include "node/cache/frames.h"

/* A job's place in the queue of one line. */
struct line_claim {
    struct list link;
    struct cache_job *job;
};

enum job_stage {
    STAGE_NEW,
    STAGE_BEGUN,   /* the policy has been told */
    STAGE_ASKED,   /* of the node below */
    STAGE_DECIDED, /* its outcome is known, and it may need room */
};

struct cache_job {
    struct cache_request request;
    struct return_address address;
    int64_t deadline_ns;
    struct policy_visit visit;

    /* The worker's. */
    enum job_stage stage;
    bool is_passed_on; /* it is applied below */
    Cache__Outcome outcome;
    uint32_t trail_below;
    struct buffer why;
    struct cache_errand errand;
    struct list room_link;

    struct line_claim claims[CACHE_MAX_KEYS];
    struct list link, ready_link;
    struct buffer room;
};

struct job_manager {
    struct cache_lines *lines;
    struct list all; /* in the order of their coming */
    struct list ready, spare;
    size_t count;
};

void jobs_init(struct job_manager *jobs, struct cache_lines *lines);
void jobs_free(struct job_manager *jobs);

/* Copies the request, and claims a line for each of its keys. */
struct cache_job *jobs_add(struct job_manager *jobs, const struct cache_request *request);
/* Takes a job that depends on none and has been woken, or gives NULL. */
struct cache_job *jobs_next(struct job_manager *jobs);
/* What the job waited for has happened. NULL is allowed. */
void jobs_wake(struct job_manager *jobs, struct cache_job *job);
/* Frees the job and its claims, and wakes those that depended on it. */
void jobs_done(struct job_manager *jobs, struct cache_job *job);

/* The job whose turn it is with this line, or NULL. */
struct cache_job *jobs_first(const struct cache_line *line);

static inline struct cache_job *jobs_oldest(const struct job_manager *jobs)
{
    return LIST_FIRST(&jobs->all, struct cache_job, link);
}
