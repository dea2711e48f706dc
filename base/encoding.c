#include "base/encoding.h"

#include <string.h>

enum {
    BYTE_ORDER_MARK = 0xfeff,
    REPLACEMENT = 0xfffd,
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATE_MASK = 0xfc00,
};

static void put_utf8(struct buffer *to, uint32_t letter)
{
    static const uint8_t leads[] = {0x00, 0xc0, 0xe0, 0xf0};
    unsigned tail = letter < 0x80 ? 0 : letter < 0x800 ? 1 : letter < 0x10000 ? 2 : 3;
    uint8_t *bytes = buffer_extend(to, tail + 1);
    for (unsigned i = tail; i > 0; i--, letter >>= 6)
        bytes[i] = (uint8_t)(0x80 | (letter & 0x3f));
    bytes[0] = (uint8_t)(leads[tail] | letter);
}

static uint32_t unit_at(struct bytes raw, size_t at, bool is_big_endian)
{
    if (at + 2 > raw.size)
        return REPLACEMENT;
    return (uint32_t)raw.data[at + !is_big_endian] << 8 | raw.data[at + is_big_endian];
}

static bool is_utf16(struct bytes raw, bool is_big_endian)
{
    uint32_t first = unit_at(raw, 0, is_big_endian);
    return first == BYTE_ORDER_MARK || (first > 0 && first < 0x80);
}

static void put_utf16(struct buffer *to, struct bytes raw, bool is_big_endian)
{
    for (size_t at = 0; at < raw.size; at += 2) {
        uint32_t letter = unit_at(raw, at, is_big_endian);
        uint32_t next = unit_at(raw, at + 2, is_big_endian);
        bool is_high = (letter & SURROGATE_MASK) == HIGH_SURROGATES;
        if (is_high && (next & SURROGATE_MASK) == LOW_SURROGATES) {
            letter = 0x10000 + ((letter - HIGH_SURROGATES) << 10) + (next - LOW_SURROGATES);
            at += 2;
        } else if (is_high || (letter & SURROGATE_MASK) == LOW_SURROGATES) {
            letter = REPLACEMENT;
        }
        put_utf8(to, letter);
    }
}

void encoding_normalise(struct buffer *to, struct bytes raw)
{
    size_t kept = to->size, at = kept;
    if (is_utf16(raw, false) || is_utf16(raw, true))
        put_utf16(to, raw, is_utf16(raw, true));
    else
        buffer_append(to, raw.data, raw.size);
    if (to->size - at >= 3 && memcmp(to->data + at, "\xef\xbb\xbf", 3) == 0)
        at += 3;
    for (; at < to->size; at++) {
        uint8_t byte = to->data[at];
        if (byte != '\r')
            to->data[kept++] = byte;
        else if (at + 1 == to->size || to->data[at + 1] != '\n')
            to->data[kept++] = '\n';
    }
    to->size = kept;
}
