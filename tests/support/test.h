/* cmocka, with the headers that it needs before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/error.h"

/* Fails with the error's message unless the call succeeded. */
#define assert_ok(succeeded, error)                                                                \
    do {                                                                                           \
        if (!(succeeded))                                                                          \
            test_abort(__FILE__, __LINE__, (error)->message);                                      \
    } while (0)

#define assert_contains(text, part) test_contains(__FILE__, __LINE__, text, part)

_Noreturn void test_abort(const char *file, int line, const char *message);
void test_contains(const char *file, int line, const char *text, const char *part);
/* How often the part occurs. */
size_t test_count(const char *text, const char *part);
