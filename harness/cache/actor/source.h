/* The requests of a plan, one after another: from its script, its trace, or the seed. None depends
 * on an answer, so the history can have each before it is made. */
#pragma once

#include "base/list.h"
#include "harness/cache/actor/plan.h"

struct request_source {
    const struct actor_plan *plan;
    struct random random;
    uint64_t count; /* given so far */
    bool has_failed, has_written;

    struct trace_reader trace;
    struct buffer names[CACHE_MAX_KEYS];
    /* A profiler's keys: those that it remembers come first. */
    uint32_t *keys, *places;
    struct list *links, recency;
    size_t remembered_count, last_key;
};

/* The source lives in the arena, and must not move. */
bool source_open(struct request_source *source, const struct actor_plan *plan, struct random random,
                 struct arena *arena, struct error *error);
/* The binding is valid until the next call, and has a value only if a script gave one. False at the
 * end, or with `has_failed` set and an error. */
bool source_next(struct request_source *source, struct binding *binding, struct error *error);
/* The key that a drawn number stands for; valid until the next call. */
struct bytes source_key(struct request_source *source, size_t position, uint64_t number);
