/* The table by which the chunk protocol joins the harness. */
#pragma once

#include "harness/protocol/protocol.h"

extern const struct protocol chunk_protocol;
