/* File names are bytes. This turns any bytes into text that is safe to print or put in JSON. */
#pragma once

#include "base/buffer.h"

/* Appends valid, printable UTF-8 as it is, a backslash as `\\`, and any other byte as `\xNN`. */
void text_escape(struct buffer *to, struct bytes raw);
/* Whether it is all valid, printable UTF-8. */
bool text_is_printable(const char *text);
/* The inverse. Returns false at a backslash that text_escape would not have written. */
bool text_unescape(struct buffer *to, struct bytes escaped);
/* Writes 2 * raw.size lower-case digits and a NUL. */
void text_hex(char *to, struct bytes raw);
/* Reads exactly 2 * size digits. */
bool text_unhex(uint8_t *to, size_t size, const char *digits);
