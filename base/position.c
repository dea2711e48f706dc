#include "base/position.h"

#include <stdio.h>

struct position position_in(const char *file, struct bytes text, size_t offset)
{
    struct position at = {file, 1, 1};
    for (size_t i = 0; i < offset && i < text.size; i++) {
        at.line += text.data[i] == '\n';
        at.column = text.data[i] == '\n' ? 1 : at.column + ((text.data[i] & 0xc0) != 0x80);
    }
    return at;
}

bool position_blame(struct position at, struct error *error)
{
    error->kind = ERROR_INPUT;
    if (!at.file)
        return false;
    return at.line ? error_wrap(error, "%s:%u:%u", at.file, at.line, at.column)
                   : error_wrap(error, "%s", at.file);
}

bool position_verror(struct position at, struct error *error, const char *format, va_list arguments)
{
    vsnprintf(error->message, sizeof error->message, format, arguments);
    return position_blame(at, error);
}

bool position_error(struct position at, struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    position_verror(at, error, format, arguments);
    va_end(arguments);
    return false;
}
