/* A connection with neither TLS nor a socket. The linker puts these stand-ins below
 * proto/net/connection.c, so its own framing reads what a target gives it here. */
#pragma once

#include "base/buffer.h"
#include "proto/net/dial.h"
#include "proto/net/identity.h"

struct plain_stream {
    struct holder peer;  /* as its certificate would say */
    struct bytes coming; /* then the other end closes */
    size_t piece_bytes;  /* so many come at a time */
    size_t arrived;      /* of those that are coming */
    /* After connection_dial, for the target to call. */
    dial_callback *dialled;
    void *dial_context;
};

/* Of the one connection. */
extern struct plain_stream plain_stream;

/* A descriptor that is always ready, for the connection to own. */
int plain_stream_descriptor(void);
