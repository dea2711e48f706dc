#include "base/yaml/base64.h"

#include <ctype.h>
#include <string.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_encode(struct buffer *to, struct bytes raw)
{
    uint8_t *out = buffer_extend(to, (raw.size + 2) / 3 * 4);
    for (size_t at = 0; at < raw.size; at += 3) {
        size_t count = MIN(raw.size - at, 3);
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < count ? raw.data[at + i] : 0U);
        for (size_t i = 0; i < 4; i++)
            *out++ = (uint8_t)(i <= count ? digits[group >> (18 - 6 * i) & 63] : '=');
    }
}

bool base64_decode(struct buffer *to, struct bytes encoded)
{
    uint32_t group = 0, bits = 0;
    bool padded = false;
    for (size_t i = 0; i < encoded.size; i++) {
        uint8_t byte = encoded.data[i];
        padded |= byte == '=';
        if (isspace(byte) || byte == '=')
            continue;
        const char *digit = byte ? strchr(digits, byte) : NULL;
        if (!digit || padded)
            return false;
        group = group << 6 | (uint32_t)(digit - digits);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            *buffer_extend(to, 1) = (uint8_t)(group >> bits);
        }
    }
    return bits < 6;
}
