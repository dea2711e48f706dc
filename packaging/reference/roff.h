/* Plain text as the source of a manual page. Whatever it holds is escaped. */
#pragma once

#include "base/buffer.h"

/* Within a line, as in a macro's argument. */
void roff_inline(struct buffer *to, const char *text);
/* Text that the reader fills, up to the end of a line. One with indented lines stays as it is. */
void roff_prose(struct buffer *to, const char *text);
/* Lines that stay as they are. */
void roff_verbatim(struct buffer *to, const char *text);
