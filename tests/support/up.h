/* A test with a cluster that `replibed up` keeps in .replibed, in the test's scratch directory. */
#pragma once

#include "tests/support/shell.h"

/* The cluster is taken down afterwards, and a node that does not stop cleanly fails the test. */
#define up_test(test) cmocka_unit_test_setup_teardown(test, up_setup, up_teardown)
int up_setup(void **state);
int up_teardown(void **state);

/* Saves the topology as topology.yaml, and starts it. Each of a, b and c becomes a link to the
 * folder of the node of that name. */
void up(struct scratch *scratch, const char *topology);
/* A member of `status --json`, as printed_json gives it. */
const char *up_status(struct scratch *scratch, const char *path);
long long up_number(struct scratch *scratch, const char *path);
