/* Errors are values that gather context on the way up: "a: open store: No space left on device".
 * A function that can fail takes one last, and returns false or NULL after filling it. */
#pragma once

#include <stdbool.h>

#include "base/macros.h"

enum error_kind {
    ERROR_SYSTEM, /* the work could not be carried out: exit status 3 */
    ERROR_INPUT,  /* the user's input is wrong: exit status 2 */
    ERROR_DAMAGE, /* a database is damaged; otherwise as ERROR_SYSTEM */
};

struct error {
    enum error_kind kind;
    char message[1024];
};

/* These all return false, so that a caller can `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
bool error_input(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Ends the message with the text of an errno value. */
bool error_errno(struct error *error, int code, const char *format, ...) PRINTF_LIKE(3);
/* Puts "context: " in front of the message, and keeps the kind. */
bool error_wrap(struct error *error, const char *format, ...) PRINTF_LIKE(2);
