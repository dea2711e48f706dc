/* File names are bytes. This turns any bytes into text that is safe to print or put in JSON. */
#pragma once

#include "base/buffer.h"

/* Appends valid, printable UTF-8 as it is, a backslash as `\\`, and any other byte as `\xNN`. */
void text_escape(struct buffer *to, struct bytes raw);
/* The same, but a backslash stays single, so text that is printable already does not change. */
void text_make_printable(struct buffer *to, struct bytes raw);
/* Those two, as new strings. */
char *text_escaped(struct allocator *allocator, struct bytes raw);
char *text_printable(struct allocator *allocator, struct bytes raw);
/* Whether it is all valid, printable UTF-8. */
bool text_is_printable(const char *text);
/* The inverse of text_escape. Returns false at a backslash that it would not have written. */
bool text_unescape(struct buffer *to, struct bytes escaped);
/* Writes 2 * raw.size lower-case digits and a NUL. */
void text_hex(char *to, struct bytes raw);
/* Reads exactly 2 * size digits. */
bool text_unhex(uint8_t *to, size_t size, const char *digits);
