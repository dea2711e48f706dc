/* The life of one node's processes. These are the actions of cluster.h. */
#pragma once

#include "harness/tools/cluster/site.h"

bool guest_start(struct guest *guest, struct error *error);
/* Stops those of them that are running, together. How a tool's process then ends is its affair. */
bool guests_stop(struct guest *guests, size_t count, struct error *error);
void guest_kill(struct guest *guest);
bool guest_pause(struct guest *guest, struct error *error);
void guest_resume(struct guest *guest);
