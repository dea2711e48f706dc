/* Histories of clients that use one true register, so each is linearizable until it is spoilt. */
#pragma once

#include "harness/linearize/register.h"

struct register_play {
    size_t count, client_count;
    uint64_t value_count; /* 0 for a new value in every write */
    enum register_verb last_verb;
    double open_share; /* half of these never take effect */
    uint64_t seed;
};

/* In the order of their starts. The calls may be changed. */
struct linear_operation *register_play(struct register_play play, struct arena *arena);
struct register_call *register_call_of(const struct linear_operation *operation);
/* The last read that ended, of the first `count` operations; or NULL. */
struct linear_operation *register_last_read(struct linear_operation *operations, size_t count);
/* Written apart from the model, to check it: whether the condition holds, and then the effect. */
bool register_perform(const struct register_call *call, uint64_t *value);
