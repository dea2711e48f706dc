/* The checks that something good happens in the end. */
#pragma once

#include "harness/check/check.h"

struct check_result check_gc_complete(struct judge *judge);
struct check_result check_no_livelock(struct judge *judge);
