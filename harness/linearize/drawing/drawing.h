/* The operations that cannot be ordered, as a picture for a page. */
#pragma once

#include "harness/linearize/linearize.h"

/* After a failure, a <figure> with an SVG. Otherwise nothing. */
void linear_draw(struct buffer *to, const struct linear_result *result);
