/* result.json, which `--json` prints too. docs/formats.md describes it. */
#pragma once

#include <jansson.h>

#include "harness/plot/quantity.h"
#include "harness/run/result.h"

enum {
    RESULT_FORMAT = 1
};

/* New references. */
json_t *result_to_json(const struct result *result);
/* Its `nodes` member alone. */
json_t *result_nodes_to_json(const struct result *result);

/* A string of any text. What is not UTF-8 is escaped. */
json_t *result_json_text(const char *text);

/* Appends the document as it is stored and printed, with a line end. */
void result_format_json(struct buffer *to, const json_t *document);
/* Reads such a document from a file, however it was saved. NULL after an input error. */
json_t *result_load_json(const char *path, struct error *error);

/* Adds the protocol's own figures from a document that result_to_json made. */
void result_read_figures(struct result *result, json_t *document, struct arena *arena);
/* How to show such a figure, by the end of its name: multiply it by `*scale`. */
enum unit result_figure_unit(const char *name, double *scale);
