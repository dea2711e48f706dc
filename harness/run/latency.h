/* The latencies in a history. */
#pragma once

#include "harness/run/result.h"

/* Fills a histogram for each enum latency_kind.
 *
 * An arrival belongs to the write that left a file of its path, size and mtime, and counts once for
 * each other node. What was renamed or overwritten on its way has no arrival, and is not counted.
 */
void latency_measure(const struct history *history, struct histogram *latencies_ns);
