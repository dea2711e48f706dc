/* A place in a user's file, and input errors of the form "file:line:column: cause". */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Lines and columns start at 1. A line of 0 is not shown; a NULL file means no position. */
struct position {
    const char *file;
    uint32_t line, column;
};

/* Of the byte at `offset` in UTF-8 text. */
struct position position_in(const char *file, struct bytes text, size_t offset);

/* These make an input error at a position, and return false. `position_blame` puts the position in
 * front of a message that the error already has. */
bool position_error(struct position at, struct error *error, const char *format, ...)
    PRINTF_LIKE(3);
bool position_verror(struct position at, struct error *error, const char *format,
                     va_list arguments);
bool position_blame(struct position at, struct error *error);
