/* What `replibed model queue` prints and writes. docs/queueing.md describes each form. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "harness/model/queue/fit.h"
#include "harness/model/queue/solve.h"

struct queue_report {
    const struct net *net;
    const struct queue_answer *answer;
    const struct fitted_routing *routing; /* empty unless it was asked for */
};

void queue_print(FILE *stream, const struct queue_report *report);
/* A new reference. */
json_t *queue_to_json(const struct queue_report *report);
void queue_format_page(struct buffer *to, const struct queue_report *report);

/* As PIPE saves it. What that cannot say goes into <toolspecific>, which pnml_read reads back. */
void pnml_write(struct buffer *to, const struct net *net);
/* What other tools will not see in that file, as a phrase; or NULL. */
const char *pnml_hidden_meaning(const struct net *net);
