/* What this process takes of its machine, as the kernel counts it. */
#pragma once

#include "proto/control.pb-c.h"

struct resource_meter {
    int64_t started_ns, read_ns;
    Control__Resources reading;
};

void resource_meter_init(struct resource_meter *meter);
/* Every reply has a status, so it reads afresh only a few times a second. A figure that cannot be
 * read stays as it was. `directory` is the node's. */
Control__Resources *resource_meter_read(struct resource_meter *meter, const char *directory);
