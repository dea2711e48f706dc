/* A run in pictures, or several side by side, as one page. Its size does not follow the runs'
 * length, and equal runs give equal bytes. docs/measurement.md describes it. */
#pragma once

#include "harness/report/html/recorded_run.h"

#define REPORT_NAME "report.html"

void report_write(struct buffer *to, const struct recorded_run *runs, size_t count);
bool report_save(const char *path, const struct recorded_run *runs, size_t count,
                 struct error *error);
