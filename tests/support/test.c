#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

void test_abort(const char *file, int line, const char *message)
{
    print_error("%s\n", message);
    _fail(file, line);
    abort();
}

void test_contains(const char *file, int line, const char *text, const char *part)
{
    if (strstr(text, part))
        return;
    print_error("expected to find \"%s\" in:\n", part);
    test_abort(file, line, text);
}

size_t test_count(const char *text, const char *part)
{
    size_t count = 0;
    for (const char *at = text; (at = strstr(at, part)); at++)
        count++;
    return count;
}
