/* The statistics of many runs, taken in one at a time so that none need be kept. */
#pragma once

#include "harness/model/durability/model.h"
#include "harness/model/durability/simulation.h"

struct ensemble;

/* The plan must outlive it. */
struct ensemble *ensemble_new(const struct simulation_plan *plan);
void ensemble_free(struct ensemble *ensemble);
void ensemble_add(struct ensemble *ensemble, const struct simulation_record *record);
uint64_t ensemble_exhausted_runs(const struct ensemble *ensemble);
void ensemble_summarise(const struct ensemble *ensemble, struct arena *arena,
                        struct durability_result *result);
