/* The calls of a history, each with its answer.
 *
 * A call is recorded before it is sent, and an answer once it is seen. So if one call's answer has
 * a lower index than another call, it really ended first. Compare indexes, since times may be
 * equal. */
#pragma once

#include "harness/history/history.h"

#define NOT_ANSWERED SIZE_MAX

/* It points into the history. */
struct paired_call {
    size_t node;
    const char *path;
    const Control__Call *call;
    const Control__Answer *answer;    /* NULL if the history ends first */
    Control__Answer__Outcome outcome; /* the answer's, or else UNKNOWN */
    enum answerer answerer;
    size_t call_index, answer_index; /* among the events; the latter may be NOT_ANSWERED */
    int64_t call_ns, answer_ns;      /* the latter may be NEVER */
};

struct paired_calls {
    struct paired_call *items;
    size_t count, capacity;
};

/* In the order in which they were made. */
struct paired_calls history_pair_calls(const struct history *history, struct arena *arena);

/* How many bytes a write or an append carries. */
uint64_t call_content_size(const Control__Call *call);
/* A part of those bytes. */
void call_content(const Control__Call *call, uint64_t from, void *data, size_t size);

/* The operation that it counts as, in measurements and reports. */
enum operation_kind call_operation(const Control__Call *call);

/* One printable line, such as `write f at 3: "abc"` or `read f`. */
void call_show(struct buffer *to, const Control__Call *call);
/* The same for how it ended, such as `"abc"`, `done`, `absent` or `failed: WHY`. */
void answer_show(struct buffer *to, const Control__Call *call, const Control__Answer *answer);
