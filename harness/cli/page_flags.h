/* The flags of the commands that serve a live page. */
#pragma once

#include "harness/cli/command.h"

#define PAGE_FLAGS                                                                                 \
    {"page", "HOST:PORT",                                                                          \
     "the live page and /metrics, or `off` (default: a free port on loopback)"},                   \
    {                                                                                              \
        "page-host", "NAME", "answer to this host name, and to no other but localhost"             \
    }

/* Gives NULL for `off`. */
bool flag_page(const struct invocation *invocation, const char **address, struct error *error);
