/* The cluster in Prometheus's text format. docs/clusters.md lists the metrics. */
#pragma once

#include "base/buffer.h"
#include "harness/monitor/watch.h"

void metrics_write(struct buffer *to, const struct watch *watch);
