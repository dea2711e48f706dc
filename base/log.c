#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "base/buffer.h"

static enum log_level least_level = LOG_INFO;

void log_set_level(enum log_level least)
{
    least_level = least;
}

void log_line(enum log_level level, const char *format, ...)
{
    static const char *const names[] = {"debug", "info", "warning", "error"};
    if (level < least_level)
        return;

    struct timespec now;
    struct tm calendar;
    char date[32];
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &calendar));

    struct buffer line = {0};
    buffer_printf(&line, "%s.%06ldZ %s: ", date, now.tv_nsec / 1000, names[level]);
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    buffer_append_text(&line, "\n");
    /* One write, so that the lines of threads and processes do not mix. */
    fwrite(line.data, 1, line.size, stderr);
    buffer_free(&line);
}
