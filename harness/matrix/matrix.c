#include "harness/matrix/matrix.h"

#include <string.h>

#include "harness/tools/checks.h"

const char *const mark_names[MARK_COUNT] = {"not run", "pass",      "fail",   "documented",
                                            "slow",    "undecided", "refused"};

void cell_of_error(struct cell *cell, enum mark mark, const char *why)
{
    cell->mark = mark;
    snprintf(cell->detail, sizeof cell->detail, "%.*s", (int)sizeof cell->detail - 1, why);
}

static void note_version(struct cell *cell, const struct result *result)
{
    json_t *tool = result->tool ? json_loads(result->tool, 0, NULL) : NULL;
    const char *version = json_string_value(json_object_get(tool, "version"));
    if (version || !result->protocol->host_tool)
        snprintf(cell->version, sizeof cell->version, "%.199s",
                 version ? version : "replibed " REPLIBED_VERSION);
    json_decref(tool);
}

static enum mark mark_of_failure(const struct judged_check *check)
{
    if (strncmp(check->detail, DOCUMENTED, strlen(DOCUMENTED)) == 0)
        return MARK_DOCUMENTED;
    bool is_slow = strcmp(check->name, "progress") == 0 && strstr(check->detail, "out: " SLOW) &&
                   !strstr(check->detail, "exited unasked");
    return is_slow ? MARK_SLOW : MARK_FAIL;
}

void cell_of_result(struct cell *cell, const struct result *result)
{
    note_version(cell, result);
    if (result->verdict != VERDICT_FAIL) {
        cell_of_error(cell, result->verdict == VERDICT_PASS ? MARK_PASS : MARK_UNDECIDED,
                      result->error ? result->error : "");
        ARRAY_EACH (check, &result->checks) {
            if (check->verdict == VERDICT_UNKNOWN && !*cell->detail)
                cell_of_error(cell, MARK_UNDECIDED, check->detail);
        }
        return;
    }
    cell_of_error(cell, MARK_FAIL, "a check that the scenario expects to fail did not");
    ARRAY_EACH (check, &result->checks) {
        if (check->verdict != VERDICT_FAIL || check->must_fail)
            continue;
        size_t used = strlen(cell->checks);
        if (used == 0 || mark_of_failure(check) < cell->mark)
            cell_of_error(cell, mark_of_failure(check), check->detail);
        snprintf(cell->checks + used, sizeof cell->checks - used, "%s%s", used ? ", " : "",
                 check->name);
    }
}

const char *cell_words(const struct cell *cell, struct arena *arena)
{
    bool names_checks = *cell->checks && cell->mark != MARK_SLOW;
    return arena_printf(arena, "%s%s%s", mark_names[cell->mark], names_checks ? ": " : "",
                        names_checks ? cell->checks : "");
}

const char *matrix_run_path(const struct matrix *matrix, size_t row, size_t column)
{
    return path_join(matrix->arena, matrix->columns.items[column].directory,
                     matrix->rows.items[row].directory);
}

enum verdict matrix_verdict(const struct matrix *matrix)
{
    enum verdict verdict = VERDICT_PASS;
    for (size_t i = 0; i < matrix->rows.count * matrix->columns.count; i++) {
        enum mark mark = matrix->cells[i].mark;
        if (mark == MARK_FAIL || mark == MARK_DOCUMENTED || mark == MARK_SLOW)
            return VERDICT_FAIL;
        if (mark == MARK_UNDECIDED || mark == MARK_NOT_RUN)
            verdict = VERDICT_UNKNOWN;
    }
    return verdict;
}
