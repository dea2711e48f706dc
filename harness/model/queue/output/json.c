/* A net's answer as JSON. */
#include "harness/model/queue/output/output.h"

#include <math.h>

#include "harness/report/result_json.h"

enum {
    QUEUE_FORMAT = 1
};

static const char *const subject_keys[QUEUE_SUBJECT_COUNT] = {"places", "transitions", "blocks",
                                                              "workloads"};
static const char *const figure_keys[QUEUE_FIGURE_COUNT] = {"mean", "utilisation", "throughput",
                                                            "response_time"};

static json_t *number_or_null(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static bool has_figure(size_t subject, const struct queue_row *row, size_t figure)
{
    if (subject == QUEUE_TRANSITIONS)
        return figure == QUEUE_THROUGHPUT;
    return figure != QUEUE_UTILISATION || (subject == QUEUE_PLACES && !row->workload);
}

static json_t *queue_row_json(const struct queue_answer *answer, size_t subject,
                              const struct queue_row *row)
{
    json_t *object = json_object(), *intervals = json_object();
    for (size_t i = 0; i < QUEUE_FIGURE_COUNT; i++) {
        if (!has_figure(subject, row, i))
            continue;
        json_object_set_new(object, figure_keys[i], number_or_null(row->figures[i].mean));
        json_object_set_new(intervals, figure_keys[i], number_or_null(row->figures[i].ci95));
    }
    if (answer->method == QUEUE_SIM)
        json_object_set(object, "ci95", intervals);
    json_decref(intervals);
    return object;
}

static json_t *subject_json(const struct queue_answer *answer, size_t subject)
{
    json_t *rows = json_object();
    ARRAY_EACH (row, &answer->rows[subject]) {
        json_t *whole = json_object_get(rows, row->id);
        if (row->workload && !json_object_get(whole, "workloads"))
            json_object_set_new(whole, "workloads", json_object());
        json_object_set_new(row->workload ? json_object_get(whole, "workloads") : rows,
                            row->workload ? row->workload : row->id,
                            queue_row_json(answer, subject, row));
    }
    return rows;
}

static json_t *truncation_json(const struct queue_report *report)
{
    json_t *bounds = json_object();
    for (size_t i = 0; i < report->net->places.count; i++) {
        if (report->answer->bounds[i])
            json_object_set_new(bounds, report->net->places.items[i].id,
                                json_integer(report->answer->bounds[i]));
    }
    return json_pack("{so sf sf sf}", "bounds", bounds, "edge_probability",
                     report->answer->edge_probability, "restart_ratio",
                     report->answer->restart_ratio, "last_shift", report->answer->last_shift);
}

static json_t *routing_json(const struct fitted_routing *routing)
{
    json_t *stripes = json_object();
    ARRAY_EACH (stripe, &routing->stripes)
        json_object_set_new(stripes, stripe->id,
                            json_pack("{ss sI sf sf}", "block", stripe->block, "size",
                                      (json_int_t)stripe->size, "given", stripe->given, "fitted",
                                      stripe->fitted));
    return stripes;
}

json_t *queue_to_json(const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    json_t *passed_over = json_object(), *notes = json_array();
    for (size_t i = 0; i < QUEUE_METHOD_COUNT; i++) {
        if (answer->passed_over[i])
            json_object_set_new(passed_over, queue_method_names[i],
                                result_json_text(answer->passed_over[i]));
    }
    ARRAY_EACH (note, &answer->notes)
        json_array_append_new(notes, result_json_text(*note));
    json_t *document =
        json_pack("{si so ss ss so so}", "format", QUEUE_FORMAT, "model",
                  result_json_text(report->net->name), "method", queue_method_names[answer->method],
                  "detail", answer->how, "passed_over", passed_over, "notes", notes);
    if (answer->method == QUEUE_CTMC)
        json_object_set_new(document, "states", json_integer((json_int_t)answer->states));
    if (answer->bounds)
        json_object_set_new(document, "truncation", truncation_json(report));
    if (answer->method == QUEUE_SIM)
        json_object_set_new(document, "firings", json_integer((json_int_t)answer->firings));
    if (report->routing->stripes.count > 0)
        json_object_set_new(document, "fitted_routing", routing_json(report->routing));
    for (size_t i = 0; i < QUEUE_SUBJECT_COUNT; i++)
        json_object_set_new(document, subject_keys[i], subject_json(answer, i));
    return document;
}
