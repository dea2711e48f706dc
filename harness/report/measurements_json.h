/* The members of result.json that hold a run's measurements. docs/formats.md describes them. */
#pragma once

#include <jansson.h>

#include "harness/measure/measurements.h"

void measurements_add_json(json_t *result, const struct measurements *measurements,
                           bool has_folder);
/* A duration as a number of units, to the microsecond. */
json_t *json_of_duration(double duration_ns, int64_t unit_ns);
