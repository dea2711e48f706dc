/* Numbers as a reader wants them: three digits, in the unit that fits. */
#pragma once

enum unit {
    UNIT_NUMBER,
    UNIT_COUNT, /* a number whose ticks are whole */
    UNIT_NANOSECONDS,
    UNIT_BYTES,
    UNIT_BYTES_PER_SECOND,
    UNIT_BITS_PER_SECOND,
    UNIT_SHARE, /* 1 is 100% */
};

/* Returned by value, so that `quantity(...).text` can be an argument. */
struct quantity {
    char text[48];
};

/* "3.14 ms", "1.5 MiB", "12,345". NAN gives a dash. */
struct quantity quantity(double value, enum unit unit);

struct multiple {
    double size;
    const char *suffix; /* with its space, if it takes one */
};

/* The largest multiple of the unit that is not above the value. */
struct multiple quantity_multiple(double value, enum unit unit);
/* In that multiple, with at most this many decimals. */
struct quantity quantity_in(double value, struct multiple multiple, int decimals);
