/* Loading, solving and comparing queueing models. Each function fails the test on a surprise. */
#pragma once

#include "harness/model/queue/solve.h"
#include "tests/support/scratch.h"

/* The text is a file named "m". */
struct net *net_of_text(struct scratch *scratch, const char *text);
struct net *net_of_file(struct scratch *scratch, const char *path);
/* Written as PNML, and read again. */
struct net *net_exported(struct scratch *scratch, const struct net *net);

/* Short runs, for tests. */
struct queue_settings queue_test_settings(enum queue_method method);
struct queue_answer queue_solved(const struct net *net, enum queue_method method);
struct estimate queue_figure(const struct queue_answer *answer, enum queue_subject subject,
                             const char *id, enum queue_figure figure);

/* NULL if each figure of `other` is that of `exact`, but for the relative tolerance and so many of
 * its own intervals. Otherwise the first that is not. */
const char *queue_difference(const struct queue_answer *exact, const struct queue_answer *other,
                             double tolerance, double intervals, struct arena *arena);
void queue_assert_agree(struct scratch *scratch, const struct queue_answer *exact,
                        const struct queue_answer *other, double tolerance, const char *model);

#define assert_within(value, expected, margin)                                                     \
    test_within(__FILE__, __LINE__, value, expected, margin)
void test_within(const char *file, int line, double value, double expected, double margin);
