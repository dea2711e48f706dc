#include "base/encoding.h"

#include <string.h>

enum {
    BYTE_ORDER_MARK = 0xfeff,
    REPLACEMENT = 0xfffd,
    HIGH_SURROGATES = 0xd800,
    LOW_SURROGATES = 0xdc00,
    SURROGATE_MASK = 0xfc00,
    INSPECTED_BYTES = 256,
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

/* Not iconv, which stops at what is broken, and needs a module that small images lack. */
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
    while (at < to->size) {
        const uint8_t *end = memchr(to->data + at, '\r', to->size - at);
        size_t size = end ? (size_t)(end - to->data) - at : to->size - at;
        if (kept != at)
            memmove(to->data + kept, to->data + at, size);
        kept += size;
        at += size + 1;
        if (end && (at == to->size || to->data[at] != '\n'))
            to->data[kept++] = '\n';
    }
    to->size = kept;
}

struct bytes encoding_mark_of(struct bytes start)
{
    return bytes_of_text(is_utf16(start, true)    ? "\xfe\xff"
                         : is_utf16(start, false) ? "\xff\xfe"
                                                  : "\xef\xbb\xbf");
}

const char *encoding_why_not_text(struct bytes start)
{
    static const char packed[] = "it is compressed, and not text; unpack it";
    static const char document[] = "it is a spreadsheet, a document or an archive, and not text; "
                                   "save it as CSV or plain text";
    static const char *const signatures[][2] = {
        {"\x1f\x8b", packed},   {"\x28\xb5\x2f\xfd", packed}, {"\xfd\x37zXZ", packed},
        {"BZh91AY&SY", packed}, {"PK\x03\x04", document},     {"\xd0\xcf\x11\xe0", document},
        {"{\\rtf", document},
    };
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        size_t size = strlen(signatures[i][0]);
        if (start.size >= size && memcmp(start.data, signatures[i][0], size) == 0)
            return signatures[i][1];
    }
    /* Text in UTF-16 or UTF-32 has zero bytes, but not four in a row at the place of a letter. */
    bool is_wide = start.size >= 4 && (encoding_mark_of(start).size == 2 || start.data[0] == 0);
    size_t letter_bytes = is_wide ? 4 : 1;
    for (size_t at = 0; at + letter_bytes <= MIN(start.size, INSPECTED_BYTES); at += letter_bytes) {
        if (memcmp(start.data + at, &(uint32_t){0}, letter_bytes) == 0)
            return "it has NUL bytes, so it is not text";
    }
    return NULL;
}
