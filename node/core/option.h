/* A protocol's options, each declared once. Parsing, validation and help follow from the table. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum option_kind {
    OPTION_CHOICE,   /* the value is an index into `choices` */
    OPTION_DURATION, /* nanoseconds */
    OPTION_SIZE,     /* bytes */
    OPTION_COUNT,
};

/* The value of `auto`, for an option that takes it. Its core then picks one. */
#define OPTION_AUTO INT64_C(-1)

struct option_spec { /* NOLINT(*.Padding): the order is the one in which tables read best */
    const char *name;
    enum option_kind kind;
    const char *default_text;
    const char *const *choices; /* ends with NULL */
    int64_t minimum, maximum;   /* a maximum of 0 is none */
    const char *help;
    bool takes_auto; /* besides a number */
};

/* The error names the cause and, for a choice, the nearest valid word. */
bool option_parse(const struct option_spec *spec, const char *text, int64_t *value,
                  struct error *error);
/* Appends text that option_parse reads back as the same value. */
void option_format(const struct option_spec *spec, int64_t value, struct buffer *to);
