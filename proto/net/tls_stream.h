/* TLS on a socket that does not block. OpenSSL sees only buffers, so one system call carries many
 * records in either direction, and a write never has to be repeated. */
#pragma once

#include "base/buffer.h"
#include "proto/net/identity.h"

/* Bytes that are taken from the front without being moved each time. */
struct byte_queue {
    struct buffer buffer;
    size_t taken;
};

/* It must not move once it has started. */
struct tls_stream {
    int socket;
    SSL *tls;
    struct byte_queue received, unsent; /* as on the wire */
    struct buffer unsealed;             /* small writes, gathered into one record */
    bool broken;                        /* a write failed */
    uint64_t bytes_sent, bytes_received;
};

enum tls_result {
    TLS_DONE,
    TLS_WANTS_BYTES, /* all that was received has been used */
    TLS_FAILED,      /* the error is filled */
};

/* Owns the socket from now on, even if it fails. */
bool tls_stream_start(struct tls_stream *stream, const struct identity *identity, int socket,
                      bool is_dialler, struct error *error);
/* Also takes a zeroed stream whose socket is -1. */
void tls_stream_close(struct tls_stream *stream);

/* One read of the socket. Fails at the end of the stream. */
enum tls_result tls_stream_receive(struct tls_stream *stream, struct error *error);
/* These two work on what has been received. */
enum tls_result tls_stream_handshake(struct tls_stream *stream, struct error *error);
/* Appends to the buffer until it holds `size` bytes. */
enum tls_result tls_stream_read(struct tls_stream *stream, struct buffer *to, size_t size,
                                struct error *error);

/* Queues bytes, after the handshake. */
void tls_stream_write(struct tls_stream *stream, struct bytes data);
/* Gives the socket as much as it takes. */
bool tls_stream_flush(struct tls_stream *stream, struct error *error);
size_t tls_stream_queued_bytes(const struct tls_stream *stream);
/* Frees the buffers that are empty. */
void tls_stream_trim(struct tls_stream *stream);
