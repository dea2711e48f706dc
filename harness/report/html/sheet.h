/* The inside of a report: one run being drawn, and the parts that draw it. */
#pragma once

#include "harness/history/calls.h"
#include "harness/page/page.h"
#include "harness/plot/plot.h"
#include "harness/report/html/outages.h"

enum {
    TIMELINE_CELLS = 24000
};

struct sheet {
    struct buffer *to;
    struct arena *arena;
    const struct recorded_run *run;
    const struct measurements *measurements;
    struct outages outages;
    bool has_folder;
    struct paired_calls calls;
    const struct paired_call **call_of_event; /* by index, of a call or an answer; else NULL */
    int64_t duration_ns;
    size_t opening_count; /* of the first events, which only start the nodes */
    /* All that goes over time shares these, so that it lines up. */
    struct axis time;
    ARRAY(struct shade) shades; /* where there was any fault */
};

/* Some of a history's events, by their indexes, in order. */
struct selection {
    size_t *items;
    size_t count, capacity;
};

void sheet_init(struct sheet *sheet, struct buffer *to, const struct recorded_run *run,
                struct arena *arena);
/* An axis over the events, or with NULL over all, in which long waits are folded away. */
struct axis sheet_time_axis(const struct sheet *sheet, const struct selection *selection);
/* The sheet's time, cut into bins that are equally wide on the page. */
struct bins {
    struct scale scale;
    size_t count;
};
struct bins sheet_bins(const struct sheet *sheet, size_t count);
size_t bins_find(const struct bins *bins, double time_ns);
double bins_start_ns(const struct bins *bins, size_t bin);

/* Draws a wide plot with the sheet's time and shades. `series` has room for one more. */
void sheet_plot(const struct sheet *sheet, struct plot plot, struct series *series, size_t count);
/* One line on what happened, without the time or the node. */
const char *event_words(const struct history_event *event, struct arena *arena);
/* Whether it is a start or a heal that every run has, with no fault to lift. */
bool event_is_routine(const struct sheet *sheet, const struct history_event *event);
/* What a call or an answer belongs to; otherwise NULL. */
const struct paired_call *sheet_call(const struct sheet *sheet, const struct history_event *event);
/* A quantile of one kind of latency; NAN if there was none. */
double sheet_latency(const struct sheet *sheet, const char *name, double share);
/* The title of the timeline of a whole run. */
const char *sheet_timeline_title(const struct sheet *sheet);
/* One of a node's figures in the result, summed over all nodes; NAN if none has it. */
double sheet_total(const struct sheet *sheet, const char *figure);
bool sheet_check_failed(const struct sheet *sheet, const char *name);
/* A key of the scenario's file as text, or NULL. */
const char *sheet_scenario_text(const struct sheet *sheet, const char *key);

/* A lane for each node. `selection` may be NULL. The picture has at most about `cells` columns in
 * all its lanes together, which bounds its size. */
void timeline_draw(const struct sheet *sheet, const char *title, const struct selection *selection,
                   size_t cells);

/* Each of these writes one or more sections, or nothing if the run has nothing for it. */
void section_failures(const struct sheet *sheet);
void section_topology(const struct sheet *sheet);
void section_latency(const struct sheet *sheet);
void section_storage(const struct sheet *sheet);
void section_links(const struct sheet *sheet);

/* Parts that a comparison uses too. */
void put_verdict_reason(const struct sheet *sheet);
void put_check_verdict(struct buffer *to, const struct judged_check *check);
void put_differences(const struct sheet *sheet, const char *const *paths, size_t count);
/* A plot of distributions of `what`, and one of their tails. */
void put_distributions(struct buffer *to, const char *what, const struct series *series,
                       size_t count);

void comparison_write(const struct sheet *sheets, size_t count);
