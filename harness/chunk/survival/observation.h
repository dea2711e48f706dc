/* What became of the chunks during an `attrition` step, from the history alone: its captures say
 * which chunks could still be recovered, and what each server held. No node's word is taken. */
#pragma once

#include "harness/chunk/holdings.h"
#include "harness/chunk/survival/attrition.h"
#include "harness/model/durability/simulation.h"

/* The model's unit of time may be any, and here its "hours" are seconds since the step began. */
struct observation {
    const struct history_setup *setup;
    struct attrition_settings settings;
    size_t chunk_count, server_count;
    bool began_protected; /* with all the copies and groups that could be made */
    struct failure_script failures;
    double seconds[ATTRITION_SAMPLES], alive_chunks[ATTRITION_SAMPLES], blocks[ATTRITION_SAMPLES];
    double *peak_blocks;   /* by server */
    ARRAY(double) read_ms; /* of those that were done */
    size_t failed_read_count;
};

/* Whether the chunk is one of those that the step concerns, if it is so at the first sample. */
bool observation_follows(const struct held_chunk *chunk);
/* Of the first such step; NULL if none was carried out to its end. */
const struct observation *observation_of(const struct history *history, struct arena *arena);
