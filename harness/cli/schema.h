/* The JSON Schema of scenarios, from their forms (harness/scenario/form.h). It accepts all that the
 * parser does. What depends on several values, such as whether a node exists, only that refuses. */
#pragma once

#include <jansson.h>

/* Draft 7, for every protocol that is registered. */
json_t *schema_of_scenarios(void);
