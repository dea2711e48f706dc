#include "tests/fuzz/plain_stream.h"

#include <string.h>
#include <sys/eventfd.h>

#include "proto/net/tls_stream.h"

/* CMakeLists.txt lists the same names. */
#define STANDS_FOR(name) __asm__("__wrap_" #name)

enum tls_result plain_handshake(struct tls_stream *stream, struct error *error)
    STANDS_FOR(tls_stream_handshake);
enum tls_result plain_receive(struct tls_stream *stream, struct error *error)
    STANDS_FOR(tls_stream_receive);
enum tls_result plain_read(struct tls_stream *stream, struct buffer *to, size_t size,
                           struct error *error) STANDS_FOR(tls_stream_read);
void plain_write(struct tls_stream *stream, struct bytes data) STANDS_FOR(tls_stream_write);
bool plain_holder(const X509 *certificate, struct holder *holder, struct error *error)
    STANDS_FOR(holder_of_certificate);
int plain_secret(SSL *tls, uint8_t *to, size_t size, const char *label, size_t label_size,
                 const uint8_t *context, size_t context_size, int has_context)
    STANDS_FOR(SSL_export_keying_material);
struct dial *plain_dial(struct event_base *loop, const char *address, dial_callback *done,
                        void *context) STANDS_FOR(dial_start);

struct plain_stream plain_stream;

int plain_stream_descriptor(void)
{
    return eventfd(1, EFD_CLOEXEC);
}

enum tls_result plain_handshake(struct tls_stream *stream, struct error *error)
{
    return TLS_DONE;
}

enum tls_result plain_receive(struct tls_stream *stream, struct error *error)
{
    size_t left = plain_stream.coming.size - plain_stream.arrived;
    plain_stream.arrived += MIN(left, plain_stream.piece_bytes);
    if (left > 0)
        return TLS_DONE;
    error_set(error, "the other end closed the connection");
    return TLS_FAILED;
}

enum tls_result plain_read(struct tls_stream *stream, struct buffer *to, size_t size,
                           struct error *error)
{
    struct bytes *coming = &plain_stream.coming;
    size_t count = MIN(size - MIN(size, to->size), plain_stream.arrived);
    buffer_append(to, coming->data, count);
    *coming = bytes_of(coming->data + count, coming->size - count);
    plain_stream.arrived -= count;
    return to->size >= size ? TLS_DONE : TLS_WANTS_BYTES;
}

void plain_write(struct tls_stream *stream, struct bytes data)
{
}

bool plain_holder(const X509 *certificate, struct holder *holder, struct error *error)
{
    *holder = plain_stream.peer;
    return true;
}

int plain_secret(SSL *tls, uint8_t *to, size_t size, const char *label, size_t label_size,
                 const uint8_t *context, size_t context_size, int has_context)
{
    memset(to, 0, size);
    return 1;
}

struct dial *plain_dial(struct event_base *loop, const char *address, dial_callback *done,
                        void *context)
{
    plain_stream.dialled = done;
    plain_stream.dial_context = context;
    return NULL;
}
