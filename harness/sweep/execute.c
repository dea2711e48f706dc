#include "harness/sweep/execute.h"

#include <stdatomic.h>
#include <stdio.h>

#include "harness/trial/crew.h"

enum job_state {
    JOB_WAITING,
    JOB_RUNNING,
    JOB_ENDED,
    JOB_READ,
};

struct job {
    struct sweep_point *point;
    struct sweep_run *run;
    _Atomic enum job_state state;
    size_t worker;
    char trouble[400]; /* why it left no result */
};

/* In shared memory. */
struct board {
    struct sweep *sweep;
    const struct sweep_executor *executor;
    atomic_size_t next;
    size_t count, first_unread;
    struct job jobs[];
};

static bool work(void *context, size_t worker)
{
    struct board *board = context;
    for (size_t index;
         !board->executor->is_interrupted() && (index = board->next++) < board->count;) {
        struct job *job = &board->jobs[index];
        job->worker = worker;
        job->state = JOB_RUNNING;
        struct scenario scenario = job->point->scenario;
        scenario.has_seed = true;
        scenario.seed = job->run->seed;
        const char *directory =
            path_join(board->sweep->arena, board->sweep->directory, job->run->directory);
        struct error error;
        if (!board->executor->run(board->executor->context, &scenario, directory, &error))
            snprintf(job->trouble, sizeof job->trouble, "%.399s", error.message);
        job->state = JOB_ENDED;
    }
    return true;
}

static bool read_ended(void *context)
{
    struct board *board = context;
    for (size_t i = board->first_unread; i < MIN(board->next, board->count); i++) {
        struct job *job = &board->jobs[i];
        if (job->state == JOB_ENDED) {
            job->state = JOB_READ;
            sweep_read_run(board->sweep, job->run);
            if (job->trouble[0] && job->run->verdict == VERDICT_UNKNOWN)
                job->run->why = memory_copy_text(&board->sweep->arena->allocator, job->trouble);
            board->executor->ended(board->executor->context, job->point, job->run);
        }
        board->first_unread += i == board->first_unread && job->state == JOB_READ;
    }
    return true;
}

static bool bury(void *context, size_t worker, const char *how)
{
    struct board *board = context;
    for (struct job *job = board->jobs; job < board->jobs + board->count; job++) {
        if (job->state == JOB_RUNNING && job->worker == worker) {
            snprintf(job->trouble, sizeof job->trouble, "its process ended with %s", how);
            job->state = JOB_ENDED;
        }
    }
    return true;
}

bool sweep_execute(struct sweep *sweep, const struct sweep_executor *executor, struct error *error)
{
    size_t size =
        sizeof(struct board) + sweep->points.count * sweep->run_count * sizeof(struct job);
    struct board *board = crew_memory_new(size);
    board->sweep = sweep;
    board->executor = executor;
    for (size_t i = 0; i < sweep->run_count; i++) {
        ARRAY_EACH (point, &sweep->points) {
            if (point->runs[i].verdict == VERDICT_UNKNOWN)
                board->jobs[board->count++] = (struct job){.point = point, .run = &point->runs[i]};
        }
    }
    bool ok = true;
    /* Again only if every worker has crashed. */
    while (ok && !board->executor->is_interrupted() && board->next < board->count) {
        struct crew crew = {MIN(executor->jobs, board->count - board->next), board, work, bury,
                            read_ended};
        ok = crew_run(&crew, error);
        read_ended(board);
    }
    crew_memory_free(board, size);
    return ok;
}
