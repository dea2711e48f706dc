/* A sweep's directory, and the results in it. */
#include "harness/sweep/sweep.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/text.h"
#include "harness/report/result_json.h"

/* The workers of a sweep that was killed hold its lock until they have died too. */
#define LOCK_PATIENCE_NS (2 * SECOND)

static const char *path_in(const struct sweep *sweep, const char *name)
{
    return path_join(sweep->arena, sweep->directory, name);
}

static bool lock(struct sweep *sweep, struct error *error)
{
    sweep->lock = open(sweep->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (sweep->lock < 0)
        return error_errno(error, errno, "%s", sweep->directory);
    int64_t deadline_ns = clock_steady_ns() + LOCK_PATIENCE_NS;
    while (flock(sweep->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        if (clock_steady_ns() > deadline_ns)
            return error_set(error, "%s: another sweep is using it", sweep->directory);
        nanosleep(&(struct timespec){.tv_nsec = 20 * MILLISECOND}, NULL);
    }
    return true;
}

static bool begin_anew(const struct sweep *sweep, const json_t *plan, struct error *error)
{
    static const char *const own_names[] = {"runs", "runs.csv", "sweep.csv", "sweep.html",
                                            "sweep.json"};
    for (size_t i = 0; i < COUNT_OF(own_names); i++) {
        if (faccessat(sweep->lock, own_names[i], F_OK, AT_SYMLINK_NOFOLLOW) == 0)
            return error_input(error,
                               "%s is in the way, and no sweep made it; choose another "
                               "directory for --out",
                               path_in(sweep, own_names[i]));
    }
    struct buffer text = {.allocator = &sweep->arena->allocator};
    result_format_json(&text, plan);
    return file_write_atomically(path_in(sweep, "plan.json"), buffer_bytes(&text), 0644, error);
}

static bool is_same_sweep(const struct sweep *sweep, const json_t *plan, struct error *error)
{
    static const char *const parts[][2] = {
        {"format", "a format that this version does not read"},
        {"scenario", "another scenario"},
        {"mode", "another --mode"},
        {"first_seed", "another --seed"},
        {"vary", "another --vary"},
        {"scenarios_sha256", "other steps or settings"},
    };
    const char *path = path_in(sweep, "plan.json"), *difference = NULL;
    json_t *earlier = result_load_json(path, error);
    if (!earlier)
        return error_wrap(error, "this is not the plan of a sweep");
    for (size_t i = 0; !difference && i < COUNT_OF(parts); i++) {
        if (!json_equal(json_object_get(earlier, parts[i][0]), json_object_get(plan, parts[i][0])))
            difference = parts[i][1];
    }
    json_decref(earlier);
    return !difference ||
           error_input(error,
                       "%s holds a different sweep, with %s; choose another directory for "
                       "--out, or remove this one",
                       sweep->directory, difference);
}

bool sweep_claim(struct sweep *sweep, struct error *error)
{
    ARRAY_EACH (point, &sweep->points) {
        for (size_t i = 0; i < sweep->run_count; i++) {
            struct sweep_run *run = &point->runs[i];
            run->seed = sweep->first_seed + i;
            run->directory = arena_printf(sweep->arena, "runs/%td-seed-%" PRIu64,
                                          point - sweep->points.items + 1, run->seed);
        }
    }
    if (!file_make_directories(sweep->directory, error) || !lock(sweep, error))
        return false;
    json_t *plan = sweep_plan(sweep);
    bool has_plan = faccessat(sweep->lock, "plan.json", F_OK, AT_SYMLINK_NOFOLLOW) == 0;
    bool ok = (has_plan ? is_same_sweep : begin_anew)(sweep, plan, error);
    json_decref(plan);
    return ok;
}

void sweep_release(struct sweep *sweep)
{
    descriptor_close(&sweep->lock);
}

/* NULL if it is no string. */
static const char *shown(const struct sweep *sweep, const json_t *string)
{
    const char *text = json_string_value(string);
    if (!text)
        return NULL;
    return text_printable(&sweep->arena->allocator, bytes_of_text(text));
}

static enum verdict verdict_in(const json_t *object)
{
    const char *word = json_string_value(json_object_get(object, "verdict"));
    for (enum verdict verdict = 0; word && verdict <= VERDICT_SKIPPED; verdict++) {
        if (strcmp(word, verdict_name(verdict)) == 0)
            return verdict;
    }
    return VERDICT_UNKNOWN;
}

static const char *explain(const struct sweep *sweep, const json_t *result)
{
    const char *name, *why = shown(sweep, json_object_get(result, "error"));
    json_t *checks = json_object_get(result, "checks"), *check;
    json_object_foreach (checks, name, check) {
        bool must_fail = json_is_true(json_object_get(check, "expect_fail"));
        enum verdict verdict = verdict_in(check);
        const char *detail = shown(sweep, json_object_get(check, "detail"));
        if (!why && detail && text_is_printable(name) &&
            (verdict == VERDICT_UNKNOWN || (verdict == VERDICT_FAIL) != must_fail))
            why = arena_printf(sweep->arena, "%s: %s%s", name,
                               must_fail ? "it must fail, and did not: " : "", detail);
    }
    return why ? why : "it has not been run";
}

void sweep_read_run(const struct sweep *sweep, struct sweep_run *run)
{
    struct error unused; /* it is then run again */
    json_t *result = result_load_json(
        path_join(sweep->arena, path_in(sweep, run->directory), "result.json"), &unused);
    run->verdict = verdict_in(result) == VERDICT_SKIPPED ? VERDICT_UNKNOWN : verdict_in(result);
    run->why = run->verdict == VERDICT_PASS ? NULL : explain(sweep, result);
    run->warning = shown(sweep, json_array_get(json_object_get(result, "warnings"), 0));
    for (size_t i = 0; i < MOST_METRICS; i++)
        run->values[i] =
            i < sweep->metrics.usual_count ? metric_read(&sweep->metrics.items[i], result) : NAN;
    struct result own = {0};
    result_read_figures(&own, result, sweep->arena);
    run->figures = own.figures.items;
    run->figure_count = own.figures.count;
    json_decref(result);
}

/* In the order of the plan, so the columns do not depend on which run ended first. */
static void take_own_figures(struct sweep *sweep)
{
    ARRAY_EACH (point, &sweep->points) {
        for (struct sweep_run *run = point->runs; run < point->runs + sweep->run_count; run++) {
            for (size_t i = 0; i < run->figure_count; i++) {
                size_t metric = metrics_add_own(&sweep->metrics, run->figures[i].name);
                if (metric < MOST_METRICS)
                    run->values[metric] = run->figures[i].value;
            }
        }
    }
}

enum verdict sweep_summarise(struct sweep *sweep)
{
    double *values = arena_new(sweep->arena, sweep->run_count, sizeof *values);
    bool has_failed = false, has_unknown = false;
    take_own_figures(sweep);
    ARRAY_EACH (point, &sweep->points) {
        memset(point->counts, 0, sizeof point->counts);
        for (size_t i = 0; i < sweep->run_count; i++)
            point->counts[point->runs[i].verdict]++;
        has_failed |= point->counts[VERDICT_FAIL] > 0;
        has_unknown |= point->counts[VERDICT_UNKNOWN] > 0;
        for (size_t metric = 0; metric < sweep->metrics.count; metric++) {
            for (size_t i = 0; i < sweep->run_count; i++)
                values[i] =
                    point->runs[i].verdict == VERDICT_PASS ? point->runs[i].values[metric] : NAN;
            point->estimates[metric] = estimate_of(values, sweep->run_count);
        }
    }
    return has_failed ? VERDICT_FAIL : has_unknown ? VERDICT_UNKNOWN : VERDICT_PASS;
}
