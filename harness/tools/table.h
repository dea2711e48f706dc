/* The tables of the protocols whose nodes are other people's programs. */
#pragma once

#include "harness/protocol/protocol.h"

enum {
    TOOL_PROTOCOL_COUNT = 4
};

/* syncthing, unison, rsync and command. They differ only in their names. */
extern const struct protocol *const tool_protocols[TOOL_PROTOCOL_COUNT];
