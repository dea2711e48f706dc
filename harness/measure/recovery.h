/* Times how long a cluster takes to converge after each heal. That is until every working node
 * holds all that the nodes upstream of it held at the heal, so a load that goes on meanwhile does
 * not put it off. */
#pragma once

#include "harness/measure/measurements.h"

struct recovery_watch;

struct recovery_watch *recovery_watch_new(struct observations *observations,
                                          const struct history_setup *setup);
void recovery_watch_free(struct recovery_watch *watch);

/* False if there are too many to record. */
bool recovery_begin(struct recovery_watch *watch, int64_t time_ns, const char *step);
void recovery_take_status(struct recovery_watch *watch, size_t node, int64_t time_ns,
                          const Control__Status *status);
/* Ends those that the statuses so far show to be over. Gives when the latest of the others began,
 * or NEVER. */
int64_t recovery_review(struct recovery_watch *watch, struct cluster *cluster);
