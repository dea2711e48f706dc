/* Calls to one node, several at a time, whose answers are taken in the order of the calls.
 *
 * Each call has a block for its data. The blocks are lent to the node if it can share them, and the
 * data then never passes through the connection. */
#pragma once

#include "harness/client/errand.h"
#include "proto/control.pb-c.h"
#include "proto/net/identity.h"

enum {
    LINE_MOST_CALLS = 16,
    LINE_BLOCK_BYTES = 1 << 20,
};

/* Valid until the line is next used. */
struct line_result {
    const Control__Call *call; /* of its data, only the size is left */
    const Control__Answer *answer;
    int64_t took_ns;
};

struct call_line;

/* The identity is a harness's. The line takes it over, even if it fails. */
struct call_line *call_line_open(struct errand *errand, struct identity *identity,
                                 const char *address, const char *node, struct error *error);
/* The node then discards the drafts that were not published. */
void call_line_close(struct call_line *line);

/* How many calls have answers that were not taken yet. */
size_t call_line_count(const struct call_line *line);
/* These two need the count to be below LINE_MOST_CALLS. The block is the next call's, and a call's
 * `data` must be there. */
uint8_t *call_line_block(struct call_line *line);
void call_line_begin(struct call_line *line, const Control__Call *call);

/* Whether the oldest call has been answered. It does not wait. */
bool call_line_is_ready(struct call_line *line);
/* Takes the oldest call's answer. If the node has gone, or has been silent for long, or the user
 * has interrupted, it fails, and sets only the result's call. */
bool call_line_take(struct call_line *line, struct line_result *result, struct error *error);
