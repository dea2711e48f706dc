/* Calls: the operations of a protocol that has no folder. Each is recorded, sent to a node, and
 * open until it has exactly one answer: the node's, or else the harness's (see enum answerer). */
#pragma once

#include "harness/run/task.h"

/* A call is given up once its node has run for this long, pauses aside, without answering; or for
 * twice the protocol's option `timeout`, if that is longer. */
#define CALL_PATIENCE_NS (120 * SECOND)

/* Records the call under a new id, which it gives, and sends it without waiting. One that cannot be
 * made is answered at once. `late_ns` is how long ago it was due. It is no part of the trace. */
uint64_t calls_begin(struct runner *runner, size_t node, const Control__Call *call,
                     int64_t late_ns);
/* The same for a write, append, read or delete step, which is traced with `wait: false`. */
uint64_t calls_begin_step(struct runner *runner, const struct step *step, int64_t late_ns);
/* NULL while the call is open. Valid until the present step of the scenario ends. To wait for it,
 * return task_await(). */
const Control__Answer *calls_answer(const struct runner *runner, uint64_t id);
/* Of a call that calls_answer gives an answer for. */
enum answerer calls_answerer(const struct runner *runner, uint64_t id);

/* The rest is for the runner's own steps. */

/* The call that a file operation stands for. It shares the operation's strings. */
Control__Call calls_of_operation(const struct operation *operation);
void calls_take_answer(struct runner *runner, size_t node, int64_t time_ns,
                       const Control__Answer *answer);
void calls_take_refusal(struct runner *runner, size_t node, uint64_t id, const char *why);
/* The node has ended or halted, as `why` says. */
void calls_lose(struct runner *runner, size_t node, const char *why);
/* The node is about to go on, after a pause. */
void calls_excuse_pause(struct runner *runner, size_t node);
/* Gives up those that are due. */
void calls_review(struct runner *runner);
