/* Writing HTML and SVG. Markup comes only from format strings, and every string that is put into
 * one is escaped, so no user's text can become markup, in an element or in a quoted attribute. */
#pragma once

#include "base/buffer.h"

/* printf, but each %s is escaped: what markup gives a meaning to as an entity, and a byte that is
 * not printable UTF-8 as \xNN. NULL gives nothing. Widths and precisions are digits, never `*`,
 * and %s takes none. A file's name goes through text_escape first, as it does everywhere. */
void html_printf(struct buffer *to, const char *format, ...) PRINTF_LIKE(2);

/* A <pre> of text, escaped in the same way but for its line ends. */
void html_lines(struct buffer *to, struct bytes text);

/* Opens a table and its body. `headings` are parted by `|`, and one that starts with `>` is for a
 * column of numbers, whose cells should be <td class=n>. */
void html_table_begin(struct buffer *to, const char *headings);
void html_table_end(struct buffer *to);
