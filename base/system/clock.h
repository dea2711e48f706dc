/* The machine's clocks, in nanoseconds. A core takes its time from the env instead. */
#pragma once

#include <sys/time.h>
#include <time.h>

#include "base/macros.h"

/* Never goes back, and is the same for every process of the machine. */
int64_t clock_steady_ns(void);
/* Since 1970. It may jump. */
int64_t clock_wall_ns(void);

/* Saturates outside the years 1678 to 2262. */
int64_t clock_from_timespec(struct timespec time);
struct timespec clock_to_timespec(int64_t time_ns);
/* For a timer: rounds up, and takes a negative delay as none. */
struct timeval clock_to_timeval(int64_t delay_ns);
