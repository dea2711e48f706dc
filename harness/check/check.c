#include "harness/check/check.h"

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"pass", "fail", "unknown", "skipped"};
    return names[verdict];
}

struct check_result check_run(const struct check *check, struct judge *judge)
{
    if (check->needs_database && !judge->history->setup.has_database)
        return (struct check_result){.verdict = VERDICT_SKIPPED,
                                     .detail = "needs the nodes' databases"};
    if (check->needs_final && !history_last_capture(judge->history, CAPTURE_FINAL))
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "the run has no final state"};
    return check->run(judge);
}
