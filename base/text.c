#include "base/text.h"

/* The length of the printable character that starts here, or 0 if there is none. */
static size_t printable_length(const uint8_t *at, size_t available)
{
    if (at[0] < 0x80)
        return at[0] >= 0x20 && at[0] != 0x7f;
    size_t length = at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : 2;
    if (at[0] < 0xc2 || at[0] > 0xf4 || length > available)
        return 0;
    uint32_t code = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3fU);
    }
    /* Below 0xa0 are the C1 controls, which terminals obey. XML forbids 0xfffe and 0xffff. */
    static const uint32_t smallest[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool forbidden = (code >= 0xd800 && code <= 0xdfff) || code == 0xfffe || code == 0xffff;
    return code >= smallest[length] && code <= 0x10ffff && !forbidden ? length : 0;
}

bool text_is_printable(const char *text)
{
    struct bytes raw = bytes_of_text(text);
    size_t at = 0;
    for (size_t length = 1; at < raw.size && length; at += length)
        length = printable_length(raw.data + at, raw.size - at);
    return at == raw.size;
}

static void escape(struct buffer *to, struct bytes raw, const char *backslash)
{
    for (size_t at = 0; at < raw.size; at++) {
        size_t plain = at;
        for (size_t length = 1; length && at < raw.size && raw.data[at] != '\\'; at += length)
            length = printable_length(raw.data + at, raw.size - at);
        buffer_append(to, raw.data + plain, at - plain);
        if (at == raw.size)
            return;
        char code[5] = "\\x";
        text_hex(code + 2, bytes_of(raw.data + at, 1));
        buffer_append_text(to, raw.data[at] == '\\' ? backslash : code);
    }
}

void text_escape(struct buffer *to, struct bytes raw)
{
    escape(to, raw, "\\\\");
}

void text_make_printable(struct buffer *to, struct bytes raw)
{
    escape(to, raw, "\\");
}

char *text_escaped(struct allocator *allocator, struct bytes raw)
{
    struct buffer text = {.allocator = allocator};
    text_escape(&text, raw);
    return buffer_text(&text);
}

char *text_printable(struct allocator *allocator, struct bytes raw)
{
    struct buffer text = {.allocator = allocator};
    text_make_printable(&text, raw);
    return buffer_text(&text);
}

bool text_unescape(struct buffer *to, struct bytes escaped)
{
    for (size_t at = 0; at < escaped.size; at++) {
        uint8_t byte = escaped.data[at];
        if (byte == '\\') {
            const char *rest = (const char *)escaped.data + at + 1;
            size_t left = escaped.size - at - 1;
            if (left >= 1 && rest[0] == '\\')
                at += 1;
            else if (left >= 3 && rest[0] == 'x' && text_unhex(&byte, 1, rest + 1))
                at += 3;
            else
                return false;
        }
        buffer_append(to, &byte, 1);
    }
    return true;
}

void text_hex(char *to, struct bytes raw)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < raw.size; i++) {
        *to++ = digits[raw.data[i] >> 4];
        *to++ = digits[raw.data[i] & 15];
    }
    *to = '\0';
}

static int digit_value(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

bool text_unhex(uint8_t *to, size_t size, const char *digits)
{
    for (size_t i = 0; i < size; i++) {
        int high = digit_value(digits[2 * i]);
        int low = high < 0 ? -1 : digit_value(digits[2 * i + 1]);
        if (low < 0)
            return false;
        to[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}
