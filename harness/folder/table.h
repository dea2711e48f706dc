/* The table by which the folder protocol joins the harness. */
#pragma once

#include "harness/protocol/protocol.h"

extern const struct protocol folder_protocol;
