/* The scenario performer: which request comes next depends on the last answer. */
#pragma once

#include "node/cache/frames.h"

struct performer {
    const Cache__Feed *feed;
    struct binding *requests;
    uint32_t *rounds_left; /* for each instruction that opens a loop */
    size_t position;
    bool has_succeeded;   /* the last request */
    uint64_t last_output; /* its identity */
};

enum performer_move {
    PERFORMER_REQUESTS,
    PERFORMER_RESTS, /* it has taken many steps without a request, and goes on at the next call */
    PERFORMER_ENDS,
};

/* The feed has a valid script, and lives in the arena. False if the program is not valid. */
bool performer_init(struct performer *performer, const Cache__Feed *feed, struct arena *arena);
/* With a request, sets `*number` to its place in `requests`. */
enum performer_move performer_next(struct performer *performer, size_t *number);
