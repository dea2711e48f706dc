/* A link's shape in a few words, for people. */
#pragma once

#include "base/arena.h"
#include "fault/link_shape.h"

/* "20ms ± 2ms, 100Mbit, 1% loss", or "unshaped". It does not say whether the link is cut. */
const char *link_words(const struct link_shape *shape, struct arena *arena);
