/* A net as an SVG figure, in the usual notation. Each place is tinted by its utilisation. */
#pragma once

#include "harness/model/queue/solve.h"

/* A net that is too large to make out gets a sentence instead. */
void net_draw(struct buffer *to, const struct net *net, const struct queue_answer *answer);
