#include "base/yaml/base64.h"

#include <assert.h>
#include <ctype.h>
#include <limits.h>
#include <openssl/evp.h>
#include <string.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_encode(struct buffer *to, struct bytes raw)
{
    assert(raw.size <= INT_MAX / 4 * 3);
    EVP_EncodeBlock(buffer_extend(to, (raw.size + 2) / 3 * 4 + 1), raw.data, (int)raw.size);
    to->size--; /* its NUL */
}

/* OpenSSL's decoders insist on padding, and one takes a '-' for the end of the text. */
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
