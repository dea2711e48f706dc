/* The dialling end of a connection on loopback, which speaks TLS and then says what a test likes,
 * and reads only when told to. Each call blocks, and a minute's wait fails the test. */
#pragma once

#include <protobuf-c/protobuf-c.h>

#include "proto/net/frame.h"
#include "proto/net/tls_stream.h"

struct mock {
    struct tls_stream stream;
    struct buffer frame;
    struct error why; /* the other end's goodbye, or how else the connection ended */
};

/* Starts TLS, but sends nothing yet, so `stream.tls` can still be changed. */
void mock_dial(struct mock *mock, const struct identity *identity, unsigned port);
void mock_close(struct mock *mock);
/* Shakes hands, and says hello. False if it is refused. */
bool mock_greet(struct mock *mock, const char *name, const char *protocol);
/* Does nothing once the connection has ended. */
void mock_send(struct mock *mock, enum frame_kind kind, const ProtobufCMessage *message);
/* The same, but it leaves with the next one that is sent. */
void mock_queue(struct mock *mock, enum frame_kind kind, const ProtobufCMessage *message);
/* Passes over frames of other kinds. False if the connection ends first. The body, which may be
 * NULL, lasts until the next call. */
bool mock_receive(struct mock *mock, enum frame_kind kind, struct bytes *body);
/* Reads until the connection ends, and gives the reason. */
const char *mock_await_end(struct mock *mock);
