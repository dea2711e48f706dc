/* What travels inside TLS: frames of a kind (1 byte), a size (4 bytes, big-endian) and a body. */
#pragma once

#include "base/buffer.h"

enum {
    WIRE_VERSION = 1,
    FRAME_HEADER_BYTES = 5,
    FRAME_MAX_BYTES = 16 << 20,
    FRAME_MAX_GREETING_BYTES = 4096, /* until the connection is open */
};

/* Hello and goodbye keep their numbers and their form in every version. */
enum frame_kind {
    FRAME_HELLO = 1,     /* wire.Hello */
    FRAME_GOODBYE = 2,   /* text that says why */
    FRAME_HEARTBEAT = 3, /* empty */
    FRAME_MESSAGE = 4,   /* a core's, from node to node */
    FRAME_REQUEST = 5,   /* control.Request, from harness to node */
    FRAME_REPLY = 6,     /* control.Reply, from node to harness */
    FRAME_EVENT = 7,     /* control.Event, from node to harness */
};

struct frame_header {
    enum frame_kind kind; /* as it came: it may be none of the above */
    size_t size;
};

static inline void frame_put_header(uint8_t *to, struct frame_header header)
{
    to[0] = (uint8_t)header.kind;
    for (int i = 1; i < FRAME_HEADER_BYTES; i++)
        to[i] = (uint8_t)(header.size >> (32 - 8 * i));
}

static inline struct frame_header frame_get_header(const uint8_t *from)
{
    struct frame_header header = {.kind = from[0]};
    for (int i = 1; i < FRAME_HEADER_BYTES; i++)
        header.size = header.size << 8 | from[i];
    return header;
}
