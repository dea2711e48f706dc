/* A scenario's text, run on the simulated cluster. It lives in the scratch's arena. */
#pragma once

#include "harness/run/run.h"
#include "tests/support/scratch.h"

struct rehearsal {
    struct scenario scenario;
    struct cluster *cluster;
    struct topology replaced; /* the cluster's, after rehearsal_replace_core */
    bool is_terse;
    struct run run;
    struct step_list trace;
};

/* A test may change it between these two. */
struct rehearsal *rehearsal_prepare(struct scratch *scratch, const char *text, uint64_t seed);
struct rehearsal *rehearsal_carry_out(struct scratch *scratch, struct rehearsal *trial);
/* Between them: has the nodes run this core, such as the usual one with a call wrapped. */
void rehearsal_replace_core(struct rehearsal *trial, const struct core_type *core);
/* Prepares it and carries it out. */
struct rehearsal *rehearse(struct scratch *scratch, const char *text, uint64_t seed);
/* Asserts the verdict, and ends it. `detail` is part of the first failure's, or of the error. */
void rehearsal_conclude(struct rehearsal *trial, enum verdict verdict, const char *detail);
/* As history.jsonl has it. */
const char *rehearsal_history(struct scratch *scratch, const struct rehearsal *trial);
