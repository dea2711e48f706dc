#include "node/core/status.h"

#include <assert.h>

enum {
    MAX_COUNTERS = 32
};

void status_count(Control__Status *status, const char *name, uint64_t value, struct arena *arena)
{
    assert(status->n_counters < MAX_COUNTERS);
    if (!status->counters)
        status->counters = arena_new(arena, MAX_COUNTERS, sizeof *status->counters);
    Control__Counter *counter = arena_new(arena, 1, sizeof *counter);
    control__counter__init(counter);
    counter->name = (char *)name;
    counter->value = value;
    status->counters[status->n_counters++] = counter;
}

void status_add_problem(Control__Status *status, const char *text, struct arena *arena)
{
    if (!status->problems)
        status->problems = arena_new(arena, STATUS_MAX_PROBLEMS, sizeof *status->problems);
    if (status->n_problems < STATUS_MAX_PROBLEMS)
        status->problems[status->n_problems++] = (char *)text;
}
