/* A process's log: one line for each message on standard error, with the time and the level. */
#pragma once

#include "base/macros.h"

enum log_level {
    LOG_DEBUG,
    LOG_INFO,
    LOG_WARNING,
    LOG_ERROR,
};

/* Call before any thread starts. The default is LOG_INFO. */
void log_set_level(enum log_level least);
void log_line(enum log_level level, const char *format, ...) PRINTF_LIKE(2);
