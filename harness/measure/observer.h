/* Observes a cluster while time passes in it: its nodes' figures, what its links give, and how long
 * it takes to converge after a fault. It only glances at nodes and never waits for their answers,
 * so it holds up no step, and a simulated run goes exactly as it would unobserved. */
#pragma once

#include "harness/measure/measurements.h"

struct observer;

/* It fills the observations, in their arena. The arguments outlive it. */
struct observer *observer_new(struct observations *observations, struct cluster *cluster,
                              const struct history_setup *setup);
void observer_free(struct observer *observer);

/* The cluster's run_until, with glances at the times that they are due. */
bool observer_run_until(struct observer *observer, int64_t until_ns, struct error *error);
/* Give it every status that a node reports, whoever asked. */
void observer_take_status(struct observer *observer, size_t node, int64_t time_ns,
                          const Control__Status *status);
/* A step has lifted a fault. */
void observer_note_heal(struct observer *observer, const char *step);
/* Records what a link gave while it had this shape. Call before it changes, and at the end. */
bool observer_read_link(struct observer *observer, size_t from, size_t to,
                        const struct link_shape *shape, struct error *error);
void observer_warn(struct observer *observer, const char *text);
/* Takes the last samples from the last statuses, and warns of links that were late. */
void observer_finish(struct observer *observer);
