#include "harness/chunk/exploration.h"

#include "harness/chunk/holdings.h"
#include "harness/explore/calls/exploration.h"
#include "harness/scenario/form.h"
#include "proto/message.h"

/* The paper's `conflict`. */
static bool replicas_differ(const struct history_setup *setup, const struct capture *capture,
                            struct arena *arena)
{
    const struct holdings *holdings = holdings_of(setup, capture, capture, arena);
    ARRAY_EACH (chunk, &holdings->chunks)
        ARRAY_EACH (replica, &chunk->replicas)
            if (bytes_compare(message_bytes(replica->content->digest),
                              message_bytes(chunk->replicas.items[0].content->digest)) != 0)
                return true;
    return false;
}

static const struct stored_landmark landmarks[] = {
    {{"replicas-differ", "two replicas of a chunk hold different bytes"}, replicas_differ},
};

struct exploration *chunk_exploration_new(const struct scenario *scenario, struct arena *arena,
                                          struct error *error)
{
    return call_exploration_new(scenario, landmarks, COUNT_OF(landmarks), arena, error);
}

static const struct form *build_section(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    return call_exploration_form(landmarks, COUNT_OF(landmarks), arena);
}

const struct form chunk_explore_form = {FORM_BUILT, .build = build_section};
