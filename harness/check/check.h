/* What a check is, for any protocol. It reads a history and nothing else, so it gives the same
 * verdict offline. */
#pragma once

#include "harness/history/history.h"

enum verdict {
    VERDICT_PASS,
    VERDICT_FAIL,
    VERDICT_UNKNOWN, /* the history does not hold enough to decide */
    VERDICT_SKIPPED, /* the check does not apply to this run */
};

/* "pass", "fail", "unknown" or "skipped". */
const char *verdict_name(enum verdict verdict);

/* What a fault is about, for a report to follow up. Any part may be NULL. */
struct suspect {
    const char *path;     /* in the folder, as raw bytes */
    const char *nodes[2]; /* names: where it was found, and the node that it was compared with */
};

struct check_result {
    enum verdict verdict;
    const char *detail;     /* printable; NULL only for a pass when the judge is `terse` */
    struct suspect suspect; /* of a failure: its first fault that has a path, or else its first */
};

/* One judgement of one history, which must not change meanwhile. Checks share their work through
 * it. Set the first three fields, and leave the rest zero. */
struct judge {
    const struct history *history;
    struct arena *arena; /* for all working memory, and the details */
    bool terse;          /* build no detail for a pass */
    /* The run is another tool's, which may settle a contest in any way that loses nothing. */
    bool is_foreign;
    void *shared; /* whatever the protocol's checks work out only once */
};

struct check {
    const char *name;
    const char *summary; /* one line, for --help */
    bool needs_database;
    bool needs_final; /* it is `unknown` without a CAPTURE_FINAL */
    bool on_request;  /* it runs only if the scenario names it, in `checks` or `expect_fail` */
    /* NULL, or whether the options promise what it checks, so that it needs no request. */
    bool (*is_promised)(const struct history_setup *setup);
    struct check_result (*run)(struct judge *judge);
};

struct check_result check_progress(struct judge *judge);

/* The row that each protocol with no folder has among its checks. */
#define PROGRESS_OF_CALLS_CHECK                                                                    \
    {                                                                                              \
        "progress", "every call and converge ends, and no node exits unasked",                     \
            .run = check_progress                                                                  \
    }

struct check_result check_run(const struct check *check, struct judge *judge);
