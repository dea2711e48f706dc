/* The status that the harness gives for a node of a tool. It has no versions. */
#pragma once

#include "harness/tools/cluster/site.h"

/* In the arena. A glance asks neither the proxy nor the tool. */
Control__Status *guest_status(struct guest *guest, bool is_glance, struct arena *arena,
                              struct error *error);
