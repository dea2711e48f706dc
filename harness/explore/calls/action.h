/* What a search may do to a cluster that takes calls, and the ordinary steps that do the same. */
#pragma once

#include "harness/explore/calls/outline.h"
#include "harness/explore/calls/vocabulary.h"

enum {
    CALL_ACTION_MAX_STEPS = 2
};

struct call_action {
    enum call_verb verb;
    size_t node;         /* that it happens to */
    size_t peer;         /* the sender of a message, or the other end of a reset */
    size_t path, offset; /* of a call: indexes into the vocabulary */
    size_t ordinal;      /* of a call: how many its client has made before */
    int64_t duration_ns; /* of a wait or a timer */
};

struct call_action call_action_unpack(uint64_t packed);
/* Adds those that are possible in that state. */
void call_action_list(const struct call_vocabulary *vocabulary, const struct outline *outline,
                      struct actions *actions);
/* As in struct subject, with a bit for each node. */
uint32_t call_action_footprint(const struct call_vocabulary *vocabulary, struct call_action action);
/* For a cluster whose messages are held. Gives their count. */
size_t call_action_steps(const struct call_vocabulary *vocabulary, struct call_action action,
                         struct step steps[CALL_ACTION_MAX_STEPS], struct arena *arena);

static inline bool call_action_is_call(struct call_action action)
{
    return VERBS_OF_CALLS >> action.verb & 1;
}

static inline bool call_action_is_fault(struct call_action action)
{
    return VERBS_OF_FAULTS >> action.verb & 1;
}
