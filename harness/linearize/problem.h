/* One key's operations, arranged for the search. Those that ended are numbered in the order of
 * their ends. Those that are open are sorted into kinds, whose members can stand in for each other,
 * so that only the earliest one that is left need ever be tried. */
#pragma once

#include "harness/linearize/linearize.h"

struct closed_operation {
    const struct linear_operation *operation;
    int64_t start, end;
    bool only_reads;
};

struct open_operation {
    const struct linear_operation *operation;
    struct linear_hint hint; /* the same throughout a kind */
    uint32_t kind;
};

/* An operation's number, to be sorted by a time. */
struct timed_number {
    int64_t time;
    uint32_t number;
};

struct linear_problem {
    const struct linear_model *model;
    struct closed_operation *closed;
    struct open_operation *open; /* by kind, then by start; only those that may matter */
    uint32_t closed_count, open_count;
    struct timed_number *closed_starts, *open_starts; /* in rising order */
};

struct linear_problem linear_problem_of(const struct linear_model *model,
                                        const struct linear_operation *const *operations,
                                        size_t count, struct arena *arena);
