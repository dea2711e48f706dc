/* A Jepsen history of registers, as operations for the checker. */
#pragma once

#include "base/error.h"
#include "harness/linearize/register.h"

struct jepsen_reading {
    uint64_t initial; /* every register's first value, which may be REGISTER_NIL */
    /* Otherwise a failed cas that names no error says that the register held another value. */
    bool ignores_failed_cas;
};

struct jepsen_history {
    struct linear_model model; /* the register's, but its labels give the line */
    struct linear_operation *operations;
    size_t count;
};

/* All of it lives in the arena. */
bool jepsen_load(struct jepsen_history *history, const char *path, struct jepsen_reading reading,
                 struct arena *arena, struct error *error);
/* Where one of a history's operations was invoked. */
size_t jepsen_line(const struct linear_operation *operation);
/* A whole number, or nil. */
bool jepsen_parse_value(struct bytes text, uint64_t *value);
