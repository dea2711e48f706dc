#include "tests/support/mock.h"

#include <poll.h>

#include "proto/message.h"
#include "proto/wire.pb-c.h"
#include "tests/support/test.h"
#include "tests/support/wire.h"

enum {
    PATIENCE_MS = 60000
};

void mock_dial(struct mock *mock, const struct identity *identity, unsigned port)
{
    *mock = (struct mock){0};
    assert_ok(
        tls_stream_start(&mock->stream, identity, wire_dial((uint16_t)port), true, &mock->why),
        &mock->why);
}

void mock_close(struct mock *mock)
{
    tls_stream_close(&mock->stream);
    buffer_free(&mock->frame);
}

static void flush(struct mock *mock)
{
    struct pollfd room = {.fd = mock->stream.socket, .events = POLLOUT};
    while (tls_stream_flush(&mock->stream, &mock->why) && tls_stream_queued_bytes(&mock->stream))
        assert_int_equal(poll(&room, 1, PATIENCE_MS), 1);
}

static bool await_bytes(struct mock *mock)
{
    flush(mock);
    assert_true(wire_readable(mock->stream.socket, PATIENCE_MS));
    return tls_stream_receive(&mock->stream, &mock->why) != TLS_FAILED;
}

bool mock_greet(struct mock *mock, const char *name, const char *protocol)
{
    enum tls_result result;
    while ((result = tls_stream_handshake(&mock->stream, &mock->why)) == TLS_WANTS_BYTES) {
        if (!await_bytes(mock))
            return false;
    }
    Wire__Hello hello = WIRE__HELLO__INIT;
    hello.version = WIRE_VERSION;
    hello.name = (char *)name;
    hello.protocol = (char *)protocol;
    if (result == TLS_DONE)
        mock_send(mock, FRAME_HELLO, &hello.base);
    return result == TLS_DONE && mock_receive(mock, FRAME_HELLO, NULL);
}

void mock_queue(struct mock *mock, enum frame_kind kind, const ProtobufCMessage *message)
{
    struct buffer frame = {0};
    buffer_extend(&frame, FRAME_HEADER_BYTES);
    message_pack(&frame, message);
    frame_put_header(frame.data, (struct frame_header){kind, frame.size - FRAME_HEADER_BYTES});
    tls_stream_write(&mock->stream, buffer_bytes(&frame));
    buffer_free(&frame);
}

void mock_send(struct mock *mock, enum frame_kind kind, const ProtobufCMessage *message)
{
    mock_queue(mock, kind, message);
    flush(mock);
}

static bool fill(struct mock *mock, size_t size)
{
    enum tls_result result;
    do
        result = tls_stream_read(&mock->stream, &mock->frame, size, &mock->why);
    while (result == TLS_WANTS_BYTES && await_bytes(mock));
    return result == TLS_DONE;
}

bool mock_receive(struct mock *mock, enum frame_kind kind, struct bytes *body)
{
    for (;;) {
        mock->frame.size = 0;
        if (!fill(mock, FRAME_HEADER_BYTES))
            return false;
        struct frame_header header = frame_get_header(mock->frame.data);
        if (!fill(mock, FRAME_HEADER_BYTES + header.size))
            return false;
        if (header.kind == FRAME_GOODBYE)
            return error_set(&mock->why, "%s", buffer_text(&mock->frame) + FRAME_HEADER_BYTES);
        if (body)
            *body = bytes_of(mock->frame.data + FRAME_HEADER_BYTES, header.size);
        if (header.kind == kind)
            return true;
    }
}

const char *mock_await_end(struct mock *mock)
{
    mock_receive(mock, FRAME_GOODBYE, NULL);
    return mock->why.message;
}
