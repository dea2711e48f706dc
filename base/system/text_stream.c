#include "base/system/text_stream.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/system/file.h"

#define BLOCK_BYTES (64 * KIB)

void text_stream_open(struct text_stream *text, const char *path, struct allocator *allocator)
{
    *text = (struct text_stream){
        .position.file = path, .raw.allocator = allocator, .text.allocator = allocator};
    text_stream_rewind(text);
}

void text_stream_close(struct text_stream *text)
{
    buffer_free(&text->raw);
    buffer_free(&text->text);
}

void text_stream_rewind(struct text_stream *text)
{
    text->position.line = text->position.column = 1;
    text->text.size = text->taken = 0;
    text->offset = 0;
    text->mark = (struct bytes){0};
}

static bool read_block(struct text_stream *text, uint8_t *to, size_t *size)
{
    const char *path = text->position.file;
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return error_input(&text->failure, "%s: it is %s, and must be a plain file", path,
                           S_ISDIR(status.st_mode)    ? "a directory"
                           : S_ISFIFO(status.st_mode) ? "a pipe"
                                                      : "a device or a socket");
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    int code = descriptor < 0 || lseek(descriptor, (off_t)text->offset, SEEK_SET) < 0
                   ? errno
                   : descriptor_read(descriptor, to, size);
    descriptor_close(&descriptor);
    return !code || error_input(&text->failure, "%s: %s", path, strerror(code));
}

/* How much to leave for the next block, so that no CRLF or pair of surrogates is cut in two. */
static size_t unfinished_bytes(struct bytes mark, const uint8_t *end)
{
    if (mark.size == 3)
        return end[-1] == '\r';
    bool is_big_endian = mark.data[0] == 0xfe;
    unsigned high = is_big_endian ? end[-2] : end[-1], low = is_big_endian ? end[-1] : end[-2];
    return (high == 0 && low == '\r') || (high & 0xfc) == 0xd8 ? 2 : 0;
}

/* Each block after the first gets the file's mark, and is then normalised as a file of its own. */
static bool decode_block(struct text_stream *text)
{
    size_t size = BLOCK_BYTES;
    text->raw.size = 0;
    buffer_append(&text->raw, text->mark.data, text->mark.size);
    uint8_t *block = buffer_extend(&text->raw, size);
    if (!read_block(text, block, &size))
        return false;
    if (!text->mark.size) {
        const char *why = encoding_why_not_text(bytes_of(block, size));
        if (why)
            return position_error(text->position, &text->failure, "%s", why);
        text->mark = encoding_mark_of(bytes_of(block, size));
    }
    if (size == BLOCK_BYTES)
        size -= unfinished_bytes(text->mark, block + size);
    text->offset += size;
    encoding_normalise(&text->text,
                       bytes_of(text->raw.data, (size_t)(block - text->raw.data) + size));
    const uint8_t *zero = text->text.size ? memchr(text->text.data, '\0', text->text.size) : NULL;
    if (!zero)
        return true;
    struct position at = position_in(text->position.file, buffer_bytes(&text->text),
                                     (size_t)(zero - text->text.data));
    at.column += at.line == 1 ? text->position.column - 1 : 0;
    at.line += text->position.line - 1;
    return position_error(at, &text->failure,
                          "this is a NUL byte, so the file is not text in UTF-8 or UTF-16");
}

bool text_stream_refill(struct text_stream *text)
{
    text->text.size = text->taken = 0;
    if (!text->has_failed && !decode_block(text)) {
        text->has_failed = true;
        text->text.size = 0;
    }
    return text->text.size > 0;
}

bool text_stream_line(struct text_stream *text, size_t most_bytes, struct buffer *line)
{
    struct position start = text->position;
    line->size = 0;
    while (text_stream_peek(text) != TEXT_STREAM_END) {
        const uint8_t *rest = text->text.data + text->taken;
        const uint8_t *end = memchr(rest, '\n', text->text.size - text->taken);
        size_t size = end ? (size_t)(end - rest) : text->text.size - text->taken;
        if (size > most_bytes - line->size) {
            text->has_failed = true;
            text->taken = text->text.size;
            return position_error(start, &text->failure, "the line is longer than %zu MiB",
                                  most_bytes >> 20);
        }
        buffer_append(line, rest, size);
        text->taken += size;
        text->position.column += (uint32_t)size;
        if (end)
            return text_stream_take(text) == '\n';
    }
    return line->size > 0 && !text->has_failed;
}
