/* What an `actor` step asks for, read from its keys. */
#pragma once

#include "harness/cache/actor/program.h"
#include "harness/cache/actor/trace.h"
#include "harness/scenario/form.h"
#include "harness/workload/distribution.h"

enum actor_kind {
    ACTOR_SERIAL,
    ACTOR_RANDOM,
    ACTOR_PERFORMER,
    ACTOR_PROFILER,
    ACTOR_TRACE,
};

/* How a profiler picks its next request. */
struct access_profile {
    double reuse;      /* the chance of a key that it remembers: the paper's 1/a */
    double forget;     /* that it forgets the oldest one: 1/b */
    double sequential; /* that, before either, it takes the key after the last */
    double writes;
};

/* What `expect` may bound. */
enum actor_tally {
    TALLY_HITS,
    TALLY_MISSES,
    TALLY_REFUSED,
    TALLY_FAILED,
    TALLY_COUNT,
};

extern const char *const tally_names[TALLY_COUNT + 1];

struct tally_bounds {
    uint64_t least, most;
};

struct actor_plan {
    enum actor_kind kind;
    uint64_t request_count; /* at most; UINT64_MAX for no limit */
    int64_t duration_ns;    /* NEVER for no limit */
    int64_t within_ns;
    uint64_t pending;
    uint64_t batch; /* 0 if it is not given */
    uint64_t value_bytes;
    bool stocks;
    struct tally_bounds expected[TALLY_COUNT];

    struct actor_program program; /* serial and performer */
    struct distribution keys;     /* random and profiler */
    const char *prefix;
    double mix[VERB_ACTOR_COUNT]; /* random: weights that sum to 1 */
    struct access_profile profile;
    struct trace_format trace;
};

/* Ends with NULL. */
extern const struct key actor_step_keys[];

/* The plan points into the arguments and the arena. `place` is the step's. */
bool actor_plan_read(struct actor_plan *plan, const struct yaml *arguments, struct position place,
                     struct arena *arena, struct error *error);
