/* The page of a running cluster: its nodes, links, faults and problems, and the last few minutes.
 */
#pragma once

#include "base/buffer.h"
#include "harness/monitor/watch.h"

void live_page_write(struct buffer *to, const struct watch *watch);
