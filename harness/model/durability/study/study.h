/* A study puts one question to the durability model, in one or more cases: a grid of settings, a
 * search for the cheapest, or one of the paper's experiments. Each kind fills in the same
 * structure, table and notes included, and output.h shows that. */
#pragma once

#include "harness/check/check.h"
#include "harness/model/durability/model.h"

#define STUDY_USUAL_RUNS 200

struct study_axis {
    const struct durability_parameter *parameter;
    ARRAY(const char *) values;
};

struct paper_figures {
    double mttf_hours, max_occupancy, transfer_ms;
};

struct study_case {
    const char *label;
    struct durability_settings settings;
    struct durability_result result;
    enum verdict verdict;
    /* Its place in the plots that compare cases. Those of one line have the same name, or NULL. */
    const char *line;
    double x;
    const struct paper_figures *printed, *recomputed; /* or NULL */
};

struct study {
    struct arena *arena;
    struct durability_effort effort; /* with 0 runs, each kind takes what suits it */
    ARRAY(struct study_axis) axes;   /* a parameter that was given one value has one too */
    const char *running;             /* the label of the case in hand, for showing progress */

    const char *name, *title;
    double target_hours; /* of a search; or 0 */
    ARRAY(struct study_case) cases;
    const char *x_label;
    ARRAY(const char *) x_names; /* what x = 0, 1, … stand for; with none, x is a rate */
    bool compares_sizes;         /* so occupancy is shown against chunks per node */
    size_t columns, name_columns;
    ARRAY(const char *) cells; /* row by row, from the headings on */
    ARRAY(const char *) notes;
    enum verdict verdict;
};

/* `values` are parted by commas. They replace any that the parameter was given before. */
bool study_add_axis(struct study *study, const char *name, const char *values, struct error *error);

/* Each of these carries the study out, or refuses its input before it starts. */
bool study_grid(struct study *study, struct error *error);
bool study_search(struct study *study, double target_hours, size_t wanted, struct error *error);
bool study_paper(struct study *study, const char *name, struct error *error);

/* What the kinds share. */
const struct study_axis *study_find_axis(const struct study *study, const char *flag);
/* Adds a case for each combination of the axes' values, neither checked nor simulated. */
bool study_combine(struct study *study, struct error *error);
void study_simulate(struct study *study, struct study_case *each, uint64_t usual_runs);
/* Gives the case an x of its own, named by its label. */
void study_name_x(struct study *study, struct study_case *each);
/* Starts the table. `headings` are parted by `|`. */
void study_add_headings(struct study *study, size_t name_columns, const char *headings);
void study_add_cell(struct study *study, const char *text);
void study_add_note(struct study *study, const char *text);
/* Says of each case that was cut short how many chunks were alive. */
void study_note_cuts(struct study *study);

/* "2,1,4,2" */
const char *study_show_shape(const struct study *study, const struct durability_settings *settings);
const char *study_show_number(const struct study *study, double number);
/* "16,021 ± 240" */
const char *study_show_estimate(const struct study *study, struct estimate estimate);
/* The same, or for a case that was cut short, the bound: "over 5,210". */
const char *study_show_mttf(const struct study *study, const struct durability_result *result);
/* The settings that all the cases share, as flags, on indented lines. */
const char *study_show_shared_settings(const struct study *study);
