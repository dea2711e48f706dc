/* A text file of any size, as a stream of bytes in the form that base/encoding.h gives. It holds no
 * descriptor between reads, so it needs no closing. */
#pragma once

#include "base/yaml/tree.h"

enum {
    TRACE_TEXT_END = -1
};

struct trace_text {
    struct position position; /* of the next byte; columns count bytes */
    struct buffer raw, text;
    size_t taken; /* of the text */
    uint64_t offset;
    struct bytes mark; /* of its encoding */
    bool has_failed;
    struct error failure; /* an input error; the stream ends there */
};

void trace_text_open(struct trace_text *text, const char *path, struct arena *arena);
void trace_text_rewind(struct trace_text *text);
/* False at the end. */
bool trace_text_refill(struct trace_text *text);

static inline int trace_text_peek(struct trace_text *text)
{
    if (text->taken == text->text.size && !trace_text_refill(text))
        return TRACE_TEXT_END;
    return text->text.data[text->taken];
}

static inline int trace_text_take(struct trace_text *text)
{
    int byte = trace_text_peek(text);
    text->taken += byte != TRACE_TEXT_END;
    text->position.line += byte == '\n';
    text->position.column = byte == '\n' ? 1 : text->position.column + 1;
    return byte;
}
