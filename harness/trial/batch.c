#include "harness/trial/batch.h"

#include <stdatomic.h>

#include "harness/trial/crew.h"

struct shift {
    uint64_t number;
    struct failure failure;
};

/* In shared memory. Workers take the next number that is free. */
struct board {
    const struct batch *batch;
    _Atomic uint64_t next, done;
    _Atomic uint64_t end; /* the count, or else the number of the first that failed */
    struct failure failure;
    struct shift shifts[];
};

static bool work(void *context, size_t index)
{
    struct board *board = context;
    const struct batch *batch = board->batch;
    struct shift *shift = &board->shifts[index];
    struct arena arena;
    arena_init(&arena, NULL);
    bool passed = true;
    while (passed && (shift->number = board->next++) < board->end) {
        crew_allow(batch->patience_ns);
        passed = batch->run(batch->context, shift->number, &arena, &shift->failure);
        board->done++;
        arena_clear(&arena);
    }
    return passed;
}

/* The others finish the trials that they are on, since those may be lower. */
static bool ended(void *context, size_t index, const char *how)
{
    struct board *board = context;
    struct shift *shift = &board->shifts[index];
    if (how)
        failure_of_death(&shift->failure, how);
    if (shift->number < board->end) {
        board->end = shift->number;
        board->failure = shift->failure;
    }
    return true;
}

static bool tick(void *context)
{
    struct board *board = context;
    board->batch->progress(board->batch->context, board->done);
    return true;
}

bool batch_run(const struct batch *batch, uint64_t *passed, struct failure *failure,
               struct error *error)
{
    size_t size = sizeof(struct board) + batch->jobs * sizeof(struct shift);
    struct board *board = crew_memory_new(size);
    board->batch = batch;
    board->end = batch->count;
    bool ran = crew_run(&(struct crew){batch->jobs, board, work, ended, tick}, error);
    *passed = board->end;
    *failure = board->failure;
    crew_memory_free(board, size);
    return ran;
}
