/* A shelf that is reached by calls to a node, as in the chunk and cache protocols. */
#pragma once

#include "harness/client/call_line.h"
#include "harness/client/shelf.h"

/* It takes over the line. A protocol with no offsets has no drafts or listings either, and a file
 * is then a value that one call holds. */
struct shelf *call_shelf_new(struct errand *errand, struct call_line *line, bool has_offsets);
