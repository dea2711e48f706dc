/* The figures that a sweep takes from each run's result.json. To add one, give it a row. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "harness/plot/quantity.h"

struct metric {
    const char *name;  /* in CSV and JSON; it ends with its unit */
    const char *title; /* for people */
    enum unit unit;
    bool is_main;        /* the terminal's table has it */
    double scale;        /* from the name's unit to `unit` */
    const char *path[3]; /* in result.json; with none, it is the slowest heal */
};

enum {
    METRIC_COUNT = 17
};

extern const struct metric metrics[METRIC_COUNT];

/* NAN if the run has no such figure. */
double metric_read(const struct metric *metric, const json_t *result);
