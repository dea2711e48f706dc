/* A sweep as CSV and as JSON. */
#include "harness/sweep/output.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "harness/report/result_json.h"

/* Each field ends with a comma, and end_row takes the last away. A spreadsheet would run text that
 * starts as a formula does, so that gets an apostrophe in front. */
static void add_text(struct buffer *to, const char *text)
{
    text = text ? text : "";
    char first = text[strspn(text, " ")];
    bool is_quoted = strpbrk(text, ",;\"");
    buffer_printf(to, "%s%s", is_quoted ? "\"" : "", first && strchr("=+-@", first) ? "'" : "");
    for (; *text; text++) {
        buffer_append(to, text, 1);
        if (*text == '"')
            buffer_append(to, text, 1);
    }
    buffer_append_text(to, is_quoted ? "\"," : ",");
}

static void add_number(struct buffer *to, double number)
{
    if (!isnan(number))
        buffer_printf(to, "%.12g", number);
    buffer_append_text(to, ",");
}

static void end_row(struct buffer *to)
{
    to->data[to->size - 1] = '\n';
}

/* With a NULL point, the headings. */
static void add_settings(struct buffer *to, const struct sweep *sweep,
                         const struct sweep_point *point)
{
    for (size_t i = 0; i < sweep->axes.count; i++)
        add_text(to, point ? point->values[i] : sweep->axes.items[i].path);
}

void sweep_format_csv(struct buffer *to, const struct sweep *sweep)
{
    add_settings(to, sweep, NULL);
    buffer_append_text(to, "runs,passed,failed,undecided,");
    for (const struct metric *metric = sweep->metrics.items;
         metric < sweep->metrics.items + sweep->metrics.count; metric++)
        buffer_printf(to, "%s_mean,%s_ci95,%s_runs,", metric->name, metric->name, metric->name);
    end_row(to);
    ARRAY_EACH (point, &sweep->points) {
        add_settings(to, sweep, point);
        buffer_printf(to, "%" PRIu64 ",%zu,%zu,%zu,", sweep->run_count, point->counts[VERDICT_PASS],
                      point->counts[VERDICT_FAIL], point->counts[VERDICT_UNKNOWN]);
        for (size_t i = 0; i < sweep->metrics.count; i++) {
            add_number(to, point->estimates[i].mean);
            add_number(to, point->estimates[i].ci95);
            add_number(to, (double)point->estimates[i].count);
        }
        end_row(to);
    }
}

void sweep_format_runs_csv(struct buffer *to, const struct sweep *sweep)
{
    add_settings(to, sweep, NULL);
    buffer_append_text(to, "seed,verdict,directory,why,warning,");
    for (size_t i = 0; i < sweep->metrics.count; i++)
        add_text(to, sweep->metrics.items[i].name);
    end_row(to);
    ARRAY_EACH (point, &sweep->points) {
        for (const struct sweep_run *run = point->runs; run < point->runs + sweep->run_count;
             run++) {
            add_settings(to, sweep, point);
            buffer_printf(to, "%" PRIu64 ",%s,%s,", run->seed, verdict_name(run->verdict),
                          run->directory);
            add_text(to, run->why);
            add_text(to, run->warning);
            for (size_t i = 0; i < sweep->metrics.count; i++)
                add_number(to, run->values[i]);
            end_row(to);
        }
    }
}

static json_t *point_to_json(const struct sweep *sweep, const struct sweep_point *point)
{
    json_t *settings = json_object(), *figures = json_object(), *runs = json_array();
    for (size_t i = 0; i < sweep->axes.count; i++)
        json_object_set_new(settings, sweep->axes.items[i].path, json_string(point->values[i]));
    for (size_t i = 0; i < sweep->metrics.count; i++) {
        const struct estimate *estimate = &point->estimates[i];
        if (estimate->count > 0)
            json_object_set_new(figures, sweep->metrics.items[i].name,
                                json_pack("{so? so? sI}", "mean", json_real(estimate->mean), "ci95",
                                          json_real(estimate->ci95), "runs",
                                          (json_int_t)estimate->count));
    }
    for (const struct sweep_run *run = point->runs; run < point->runs + sweep->run_count; run++)
        json_array_append_new(
            runs, json_pack("{sI ss ss so* ss*}", "seed", (json_int_t)run->seed, "verdict",
                            verdict_name(run->verdict), "directory", run->directory, "why",
                            run->why ? result_json_text(run->why) : NULL, "warning", run->warning));
    return json_pack("{so sI sI sI so so}", "settings", settings, "passed",
                     (json_int_t)point->counts[VERDICT_PASS], "failed",
                     (json_int_t)point->counts[VERDICT_FAIL], "undecided",
                     (json_int_t)point->counts[VERDICT_UNKNOWN], "metrics", figures, "runs", runs);
}

json_t *sweep_to_json(const struct sweep *sweep, enum verdict verdict)
{
    json_t *document = sweep_plan(sweep), *points = json_array();
    ARRAY_EACH (point, &sweep->points)
        json_array_append_new(points, point_to_json(sweep, point));
    json_object_set_new(document, "runs", json_integer((json_int_t)sweep->run_count));
    json_object_set_new(document, "verdict", json_string(verdict_name(verdict)));
    json_object_set_new(document, "points", points);
    return document;
}
