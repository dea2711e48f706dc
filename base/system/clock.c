#include "base/system/clock.h"

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return clock_from_timespec(now);
}

int64_t clock_steady_ns(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t clock_wall_ns(void)
{
    return read_clock(CLOCK_REALTIME);
}

int64_t clock_from_timespec(struct timespec time)
{
    int64_t time_ns;
    if (__builtin_mul_overflow(time.tv_sec, SECOND, &time_ns) ||
        __builtin_add_overflow(time_ns, time.tv_nsec, &time_ns))
        return time.tv_sec < 0 ? INT64_MIN : INT64_MAX;
    return time_ns;
}

struct timespec clock_to_timespec(int64_t time_ns)
{
    struct timespec time = {.tv_sec = time_ns / SECOND, .tv_nsec = time_ns % SECOND};
    if (time.tv_nsec < 0) {
        time.tv_sec--;
        time.tv_nsec += SECOND;
    }
    return time;
}

struct timeval clock_to_timeval(int64_t delay_ns)
{
    int64_t delay_us = delay_ns > 0 ? (delay_ns - 1) / MICROSECOND + 1 : 0;
    return (struct timeval){.tv_sec = delay_us / 1000000, .tv_usec = delay_us % 1000000};
}
