/* An answer as text, which the terminal and the page then only have to arrange. */
#pragma once

#include "harness/model/queue/output/output.h"

struct queue_table {
    const char *title;
    ARRAY(const char *)
    cells; /* row by row. The first row is the headings, the first column names */
    size_t columns;
};

struct queue_text {
    ARRAY(const char *) remarks; /* why other methods were passed over, and the truncation */
    ARRAY(struct queue_table) tables;
};

struct queue_text queue_text_of(const struct queue_report *report);
