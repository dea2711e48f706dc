/* A text file of any size, as a stream of bytes in the form that base/encoding.h gives. It holds no
 * descriptor between reads, so one that lives in an arena needs no closing. */
#pragma once

#include "base/position.h"

enum {
    TEXT_STREAM_END = -1
};

struct text_stream {
    struct position position; /* of the next byte; columns count bytes */
    struct buffer raw, text;
    size_t taken; /* of the text */
    uint64_t offset;
    struct bytes mark; /* of its encoding */
    bool has_failed;
    struct error failure; /* an input error; the stream ends there */
};

void text_stream_open(struct text_stream *text, const char *path, struct allocator *allocator);
void text_stream_close(struct text_stream *text);
void text_stream_rewind(struct text_stream *text);
/* False at the end. */
bool text_stream_refill(struct text_stream *text);
/* Replaces `line` with the next one, without its end. False at the end, or after a failure, as at a
 * line of more than `most_bytes`, which is a whole number of MiB. */
bool text_stream_line(struct text_stream *text, size_t most_bytes, struct buffer *line);

static inline int text_stream_peek(struct text_stream *text)
{
    if (text->taken == text->text.size && !text_stream_refill(text))
        return TEXT_STREAM_END;
    return text->text.data[text->taken];
}

static inline int text_stream_take(struct text_stream *text)
{
    int byte = text_stream_peek(text);
    text->taken += byte != TEXT_STREAM_END;
    text->position.line += byte == '\n';
    text->position.column = byte == '\n' ? 1 : text->position.column + 1;
    return byte;
}
