#include "proto/net/tls_stream.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>

#include "base/system/file.h"
#include "base/system/socket.h"

#define RECEIVE_BYTES (256 * KIB)
#define RECORD_BYTES ((size_t)SSL3_RT_MAX_PLAIN_LENGTH)

static struct bytes queue_front(const struct byte_queue *queue)
{
    size_t size = queue->buffer.size - queue->taken;
    return bytes_of(size ? queue->buffer.data + queue->taken : NULL, size);
}

/* Moves the rest only when it is small beside what was taken, so each byte is moved rarely. */
static void queue_take(struct byte_queue *queue, size_t size)
{
    queue->taken += size;
    if (queue_front(queue).size <= queue->taken / 2) {
        buffer_consume(&queue->buffer, queue->taken);
        queue->taken = 0;
    }
}

static int read_received(BIO *bio, char *to, size_t room, size_t *size)
{
    struct tls_stream *stream = BIO_get_data(bio);
    struct bytes front = queue_front(&stream->received);
    BIO_clear_retry_flags(bio);
    *size = MIN(room, front.size);
    if (!*size) {
        BIO_set_retry_read(bio);
        return 0;
    }
    memcpy(to, front.data, *size);
    queue_take(&stream->received, *size);
    return 1;
}

static int write_unsent(BIO *bio, const char *data, size_t size, size_t *written)
{
    struct tls_stream *stream = BIO_get_data(bio);
    buffer_append(&stream->unsent.buffer, data, size);
    *written = size;
    return 1;
}

static long control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio, (void)number, (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

static BIO_METHOD *queue_method;

static void make_queue_method(void)
{
    queue_method = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "byte queues");
    if (!queue_method)
        return;
    BIO_meth_set_read_ex(queue_method, read_received);
    BIO_meth_set_write_ex(queue_method, write_unsent);
    BIO_meth_set_ctrl(queue_method, control);
}

bool tls_stream_start(struct tls_stream *stream, const struct identity *identity, int socket,
                      bool is_dialler, struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_queue_method);
    int on = 1;
    socket_make_prompt(socket);
    /* For connections without heartbeats, whose other machine may vanish. */
    setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);

    *stream = (struct tls_stream){.socket = socket, .tls = SSL_new(identity->tls)};
    BIO *bio = stream->tls && queue_method ? BIO_new(queue_method) : NULL;
    if (!bio)
        return error_tls(error, "start TLS");
    BIO_set_data(bio, stream);
    BIO_set_init(bio, 1);
    SSL_set_bio(stream->tls, bio, bio);
    if (is_dialler)
        SSL_set_connect_state(stream->tls);
    else
        SSL_set_accept_state(stream->tls);
    return true;
}

void tls_stream_close(struct tls_stream *stream)
{
    SSL_free(stream->tls);
    stream->tls = NULL;
    descriptor_close(&stream->socket);
    buffer_free(&stream->received.buffer);
    buffer_free(&stream->unsent.buffer);
    buffer_free(&stream->unsealed);
}

static enum tls_result ended(struct error *error)
{
    error_set(error, "the other end closed the connection");
    return TLS_FAILED;
}

enum tls_result tls_stream_receive(struct tls_stream *stream, struct error *error)
{
    struct buffer *buffer = &stream->received.buffer;
    ssize_t count =
        recv(stream->socket, buffer_extend(buffer, RECEIVE_BYTES), RECEIVE_BYTES, MSG_DONTWAIT);
    buffer->size -= RECEIVE_BYTES - (size_t)MAX(count, 0);
    if (count > 0) {
        stream->bytes_received += (size_t)count;
        return TLS_DONE;
    }
    if (count == 0)
        return ended(error);
    if (errno == EAGAIN || errno == EINTR)
        return TLS_WANTS_BYTES;
    error_errno(error, errno, "receive");
    return TLS_FAILED;
}

static enum tls_result explain(const struct tls_stream *stream, int returned, struct error *error)
{
    int code = SSL_get_error(stream->tls, returned);
    if (code == SSL_ERROR_WANT_READ)
        return TLS_WANTS_BYTES;
    if (code == SSL_ERROR_ZERO_RETURN)
        return ended(error);
    error_tls(error, "TLS");
    long verdict = SSL_get_verify_result(stream->tls);
    if (verdict != X509_V_OK)
        error_set(error, "TLS: its certificate is not valid in this cluster: %s",
                  X509_verify_cert_error_string(verdict));
    return TLS_FAILED;
}

enum tls_result tls_stream_handshake(struct tls_stream *stream, struct error *error)
{
    ERR_clear_error();
    int returned = SSL_do_handshake(stream->tls);
    return returned == 1 ? TLS_DONE : explain(stream, returned, error);
}

enum tls_result tls_stream_read(struct tls_stream *stream, struct buffer *to, size_t size,
                                struct error *error)
{
    while (to->size < size) {
        /* A record at a time, so that memory follows what came and not what was announced. */
        size_t room = MIN(size - to->size, RECORD_BYTES), count = 0;
        int returned = SSL_read_ex(stream->tls, buffer_extend(to, room), room, &count);
        to->size -= room - count;
        if (!returned)
            return explain(stream, returned, error);
    }
    return TLS_DONE;
}

static void seal(struct tls_stream *stream, struct bytes data)
{
    size_t written;
    if (data.size && !stream->broken)
        stream->broken = !SSL_write_ex(stream->tls, data.data, data.size, &written);
}

static void seal_gathered(struct tls_stream *stream)
{
    seal(stream, buffer_bytes(&stream->unsealed));
    stream->unsealed.size = 0;
}

void tls_stream_write(struct tls_stream *stream, struct bytes data)
{
    size_t head = MIN(data.size, RECORD_BYTES - stream->unsealed.size);
    buffer_append(&stream->unsealed, data.data, head);
    if (head == data.size)
        return;
    seal_gathered(stream);
    size_t tail = (data.size - head) % RECORD_BYTES;
    seal(stream, bytes_of(data.data + head, data.size - head - tail));
    buffer_append(&stream->unsealed, data.data + data.size - tail, tail);
}

bool tls_stream_flush(struct tls_stream *stream, struct error *error)
{
    seal_gathered(stream);
    if (stream->broken)
        return error_tls(error, "TLS");
    struct bytes front = queue_front(&stream->unsent);
    if (!front.size)
        return true;
    ssize_t count = send(stream->socket, front.data, front.size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR || error_errno(error, errno, "send");
    stream->bytes_sent += (size_t)count;
    queue_take(&stream->unsent, (size_t)count);
    return true;
}

size_t tls_stream_queued_bytes(const struct tls_stream *stream)
{
    return queue_front(&stream->unsent).size + stream->unsealed.size;
}

void tls_stream_trim(struct tls_stream *stream)
{
    if (!stream->received.buffer.size)
        buffer_free(&stream->received.buffer);
    if (!stream->unsent.buffer.size)
        buffer_free(&stream->unsent.buffer);
}
