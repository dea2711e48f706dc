/* What the nodes say of themselves, and the conditions that the runner waits for. The conditions
 * read the last answers, and ask nothing. */
#pragma once

#include "harness/run/task.h"

/* Sends a command, and keeps the status in the reply. A node that is not running, or ends
 * meanwhile, is no failure: it just has no status. `refusal`, unless NULL, gets why the node
 * refused, or NULL; otherwise a refusal by a node that is not halted is a failure. */
bool census_ask(struct runner *runner, size_t node, const Control__Request *request,
                const char **refusal, struct error *error);
bool census_node(struct runner *runner, size_t node, struct error *error);
bool census_collect(struct runner *runner, size_t node, struct error *error);
/* Asks every node, with `settle` if there is no folder, and again if all seem quiet. */
bool census_find_rest(struct runner *runner, bool *at_rest, struct error *error);
/* Takes the traffic and the figures from a status. */
void census_note_status(struct runner *runner, size_t node, int64_t time_ns,
                        const Control__Status *status);
/* Call when a node's process has ended. */
void census_forget(struct runner *runner, size_t node);

/* The status of a node that is running and not halted; otherwise NULL. */
const Control__Status *census_working(const struct runner *runner, size_t node);
/* Why a running node is halted, or NULL. */
const char *census_halted(const struct runner *runner, size_t node);
/* Whether both are working, an edge leads that way, and no fault stops their connection. */
bool census_can_send(const struct runner *runner, size_t from, size_t to);
/* Whether both report one and the same connection. */
bool census_connected(const struct runner *runner, size_t one, size_t other);
/* How many messages are on their way between two that are connected. */
uint64_t census_in_flight(const struct runner *runner, size_t from, size_t to);
/* Whether `to` holds every version that `from` does. Both are working. */
bool census_holds(const struct runner *runner, size_t from, size_t to);
/* A hash of every node's counters and knowledge. */
uint64_t census_fingerprint(const struct runner *runner);
