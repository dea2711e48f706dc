/* The commands that do one piece of work and end: a copy along an edge, or a prompt.
 *
 * Copies are repeated at the tool's interval, but not while their link is cut or their peer is
 * away. Two that share a node take turns, as jobs under a lock would, unless one is stalled. */
#pragma once

#include "harness/tools/cluster/site.h"

struct tool_errand {
    struct guest *guest, *peer; /* it runs on the first; for a prompt they are the same */
    enum tool_command command;
    struct job job;
    int64_t began_ns, ended_ns; /* the last time that it did each */
    int64_t done_ns;            /* when the last run began that ended by itself */
    int64_t wanted_ns;          /* a round waits for that to reach this */
    bool has_ever_finished;
    unsigned broken_runs;  /* in a row, that did not run to their end */
    struct buffer trouble; /* empty after a run that succeeded */
};

void errands_open(struct tool_site *site);
void errands_close(struct tool_site *site);
/* Starts those that are due. Call it after any change to a node or a link. */
void errands_tend(struct tool_site *site);

/* As tool_round_begin and tool_round_look. The latter only makes the state worse. */
void errands_want(struct tool_site *site, const struct round *round);
bool errands_look(struct tool_site *site, const struct round *round, enum round_state *state,
                  struct buffer *why, struct error *error);
