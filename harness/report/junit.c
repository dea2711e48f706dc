#include "harness/report/junit.h"

#include <inttypes.h>

#include "harness/page/html.h"

enum ending {
    ENDING_PASSED,
    ENDING_FAILURE,
    ENDING_ERROR,
    ENDING_SKIPPED,
    ENDING_COUNT,
};

struct suite {
    const char *name;
    struct buffer cases;
    size_t counts[ENDING_COUNT];
};

static void add_case(struct suite *suite, const char *name, enum ending ending, const char *preface,
                     const char *detail)
{
    static const char *const elements[] = {"system-out", "failure", "error", "skipped"};
    suite->counts[ending]++;
    html_printf(&suite->cases, "    <testcase classname=\"%s\" name=\"%s\" time=\"0\">\n      <%s",
                suite->name, name, elements[ending]);
    if (ending != ENDING_PASSED)
        html_printf(&suite->cases, " message=\"%s%s\"", preface, detail);
    html_printf(&suite->cases, ">%s%s</%s>\n    </testcase>\n", preface, detail, elements[ending]);
}

static void add_check(struct suite *suite, const struct judged_check *check, bool broke_off)
{
    bool has_failed = check->verdict == VERDICT_FAIL;
    /* A run that broke off decides little, so only what surely failed counts. */
    if (broke_off && !has_failed)
        add_case(suite, check->name, ENDING_SKIPPED, "the run broke off", "");
    else if (check->verdict == VERDICT_UNKNOWN)
        add_case(suite, check->name, ENDING_ERROR, "undecided: ", check->detail);
    else if (check->must_fail)
        add_case(
            suite, check->name, has_failed ? ENDING_PASSED : ENDING_FAILURE,
            has_failed ? "failed as expected: " : "it must fail, and did not: ", check->detail);
    else
        add_case(suite, check->name,
                 has_failed                          ? ENDING_FAILURE
                 : check->verdict == VERDICT_SKIPPED ? ENDING_SKIPPED
                                                     : ENDING_PASSED,
                 "", check->detail);
}

void junit_format(struct buffer *to, const struct result *result)
{
    struct suite suite = {.name = result->scenario};
    ARRAY_EACH (check, &result->checks)
        add_check(&suite, check, result->error != NULL);
    if (result->error)
        add_case(&suite, "run", ENDING_ERROR, "", result->error);

    html_printf(to,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"replibed\">\n"
                "  <testsuite name=\"%s\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\" "
                "skipped=\"%zu\" time=\"%.3f\">\n    <properties>\n"
                "      <property name=\"mode\" value=\"%s\"/>\n"
                "      <property name=\"seed\" value=\"%" PRIu64 "\"/>\n    </properties>\n",
                suite.name, result->checks.count + (result->error != NULL),
                suite.counts[ENDING_FAILURE], suite.counts[ENDING_ERROR],
                suite.counts[ENDING_SKIPPED], (double)result->duration_ns / SECOND, result->mode,
                result->seed);
    buffer_append(to, suite.cases.data, suite.cases.size);
    html_printf(to, "    <system-err>");
    ARRAY_EACH (warning, &result->measurements.observed.warnings)
        html_printf(to, "%s\n", *warning);
    html_printf(to, "</system-err>\n  </testsuite>\n</testsuites>\n");
    buffer_free(&suite.cases);
}
