/* The table of the folder protocol, whose parts are in the harness's own layers. */
#pragma once

#include "harness/protocol/protocol.h"

extern const struct protocol folder_protocol;
