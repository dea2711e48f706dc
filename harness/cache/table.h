/* The table of the cache protocol. */
#pragma once

#include "harness/protocol/protocol.h"

extern const struct protocol cache_protocol;
