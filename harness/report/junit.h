/* junit.xml: a run as a test suite, with a test case for each check. */
#pragma once

#include "harness/run/result.h"

/* Appends the document. It is well formed, whatever bytes the result's texts have. */
void junit_format(struct buffer *to, const struct result *result);
