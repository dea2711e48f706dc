/* The checks that compare final trees: with each other, and with their own databases. */
#pragma once

#include "harness/check/check.h"

struct check_result check_converged(struct judge *judge);
struct check_result check_local_consistency(struct judge *judge);
