/* A temporary directory for one test, under $TMPDIR. Each function fails the test on an error. */
#pragma once

#include "base/arena.h"
#include "tests/support/test.h"

struct scratch {
    const char *root;
    struct arena arena; /* holds the strings that these functions return */
};

struct scratch *scratch_new(void);
/* Removes the directory and all that is in it. */
void scratch_free(struct scratch *scratch);

/* The absolute path of something in the directory. */
const char *scratch_path(struct scratch *scratch, const char *format, ...) PRINTF_LIKE(2);
/* Makes the parents too, and returns the absolute path. */
const char *scratch_write(struct scratch *scratch, const char *name, const char *text);
const char *scratch_read(struct scratch *scratch, const char *name);

/* A cmocka test whose `*state` is a fresh scratch directory. */
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_setup, scratch_teardown)
int scratch_setup(void **state);
int scratch_teardown(void **state);
