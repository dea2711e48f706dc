#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A message that was cut short must still be UTF-8, or no JSON could hold it. */
static void drop_last_character(char *message)
{
    size_t length = strlen(message);
    while (length > 0 && (message[length - 1] & 0xc0) == 0x80)
        length--;
    message[length > 0 ? length - 1 : 0] = '\0';
}

static void compose(struct error *error, const char *cause, const char *format, va_list arguments)
{
    /* Composed aside, because an argument may be the old message. */
    char message[sizeof error->message];
    vsnprintf(message, sizeof message, format, arguments);
    size_t length = strlen(message);
    if (cause && snprintf(message + length, sizeof message - length, ": %s", cause) < 0)
        message[length] = '\0';
    if (strlen(message) == sizeof message - 1)
        drop_last_character(message);
    memcpy(error->message, message, strlen(message) + 1);
}

#define COMPOSE(error, cause, format)                                                              \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        compose(error, cause, format, arguments);                                                  \
        va_end(arguments);                                                                         \
    } while (0)

bool error_set(struct error *error, const char *format, ...)
{
    COMPOSE(error, NULL, format);
    error->kind = ERROR_SYSTEM;
    return false;
}

bool error_input(struct error *error, const char *format, ...)
{
    COMPOSE(error, NULL, format);
    error->kind = ERROR_INPUT;
    return false;
}

bool error_errno(struct error *error, int code, const char *format, ...)
{
    COMPOSE(error, strerror(code), format);
    error->kind = ERROR_SYSTEM;
    return false;
}

bool error_wrap(struct error *error, const char *format, ...)
{
    char cause[sizeof error->message];
    memcpy(cause, error->message, strlen(error->message) + 1);
    COMPOSE(error, cause, format);
    return false;
}
