/* A distribution as it is written: {fixed: N}, {uniform: [LEAST, MOST]}, {zipf: [MOST, EXPONENT]}
 * or {lognormal: [MEDIAN, SIGMA]}. A bare size is fixed, and a bare count of keys is uniform. */
#pragma once

#include "base/yaml/tree.h"
#include "harness/workload/distribution.h"

/* The values are sizes, or else keys. */
bool distribution_parse(const struct yaml *given, bool of_sizes, struct distribution *distribution,
                        struct error *error);
/* NULL if it is not given. */
struct yaml *distribution_to_yaml(const struct distribution *distribution, bool of_sizes,
                                  struct arena *arena);

/* As in harness/scenario/form.h. */
extern const struct form distribution_of_sizes_form, distribution_of_keys_form;
