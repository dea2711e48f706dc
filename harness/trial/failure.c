#include "harness/trial/failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "harness/trial/crew.h"

bool failure_set(struct failure *failure, const char *check, const char *format, ...)
{
    *failure = (struct failure){0};
    snprintf(failure->check, sizeof failure->check, "%s", check);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure->detail, sizeof failure->detail, format, arguments);
    va_end(arguments);
    return false;
}

bool failure_of_error(struct failure *failure, const struct error *error)
{
    failure_set(failure, "", "%s", error->message);
    failure->is_input = error->kind == ERROR_INPUT;
    return false;
}

bool failure_of_death(struct failure *failure, const char *how)
{
    failure_set(failure, PROGRESS_CHECK, "the process that ran the cores ended with %s", how);
    failure->is_fatal = true;
    failure->is_endless = !strcmp(how, CREW_ENDLESS_LOOP);
    return false;
}
