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
    MOST_METRICS = 64
};

struct metric_list {
    struct metric items[MOST_METRICS];
    size_t count;
    size_t usual_count; /* the rest are a protocol's own figures */
};

/* Adds those of runs with a folder, or else of runs with calls, that the list lacks. */
void metrics_add_usual(struct metric_list *list, bool has_folder);
/* The index of a protocol's own figure, which is added if it is new; or MOST_METRICS if there is no
 * room. The name outlives the list. */
size_t metrics_add_own(struct metric_list *list, const char *name);

/* For a usual one. NAN if the run has no such figure. */
double metric_read(const struct metric *metric, const json_t *result);
