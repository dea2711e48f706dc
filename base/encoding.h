/* Text files as editors and shells save them, turned into the one form that parsers read. */
#pragma once

#include "base/buffer.h"

/* Appends the text with no byte-order mark, with UTF-16 turned into UTF-8, and with each line
 * ending in LF alone. UTF-16 is known by its mark, or by a first letter in ASCII, and what is
 * broken in it becomes U+FFFD. Other bytes stay as they are. */
void encoding_normalise(struct buffer *to, struct bytes raw);
/* The byte-order mark of the encoding that a file which starts so is taken to have. */
struct bytes encoding_mark_of(struct bytes start);
/* Why a file that starts so is no text, and what to do about it; or NULL. */
const char *encoding_why_not_text(struct bytes start);
