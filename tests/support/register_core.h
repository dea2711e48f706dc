/* A tiny protocol with no folder, for testing the harness: clients pass each call to one server.
 *
 * A client misbehaves on three paths. It never answers a call on `mute`, halts at one on `halt`,
 * and refuses one on `refuse`. Its facts are an answer that lists the files in its store. */
#pragma once

#include "node/core/core.h"

enum register_role {
    REGISTER_CLIENT,
    REGISTER_SERVER,
};

enum register_node_option {
    REGISTER_ROLE,
    REGISTER_CAPACITY, /* of a server, in files */
};

extern const struct core_type register_core;
