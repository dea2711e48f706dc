#include "harness/report/result_json.h"

#include <math.h>

#include "base/text.h"

enum {
    RESULT_FORMAT = 1
};

json_t *result_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    struct buffer escaped = {0};
    text_escape(&escaped, bytes_of_text(text));
    string = json_string(buffer_text(&escaped));
    buffer_free(&escaped);
    return string;
}

/* To the microsecond. */
static json_t *in_units(double duration_ns, int64_t unit_ns)
{
    return json_real(round(duration_ns / MICROSECOND) / ((double)unit_ns / MICROSECOND));
}

static json_t *latency_to_json(const struct histogram *histogram)
{
    static const struct {
        const char *name;
        double share;
    } quantiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    json_t *object = json_pack("{sI}", "count", (json_int_t)histogram->count);
    if (histogram->count == 0)
        return object;
    json_object_set_new(object, "min", in_units((double)histogram->minimum, MILLISECOND));
    json_object_set_new(object, "mean",
                        in_units(histogram->sum / (double)histogram->count, MILLISECOND));
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        json_object_set_new(
            object, quantiles[i].name,
            in_units((double)histogram_quantile(histogram, quantiles[i].share), MILLISECOND));
    return object;
}

static json_t *checks_to_json(const struct result *result)
{
    json_t *checks = json_object();
    ARRAY_EACH (check, &result->checks) {
        json_t *object = json_pack("{ssso}", "verdict", verdict_name(check->verdict), "detail",
                                   result_json_text(check->detail ? check->detail : ""));
        if (check->must_fail)
            json_object_set_new(object, "expect_fail", json_true());
        json_object_set_new(checks, check->name, object);
    }
    return checks;
}

json_t *result_nodes_to_json(const struct result *result)
{
    json_t *nodes = json_object();
    ARRAY_EACH (node, &result->nodes) {
        json_t *figures = json_object();
        ARRAY_EACH (figure, node)
            json_object_set_new(figures, figure->name, json_integer((json_int_t)figure->value));
        json_object_set_new(nodes, node->name, figures);
    }
    return nodes;
}

json_t *result_to_json(const struct result *result)
{
    json_t *latencies = json_pack("{s{si}}", LATENCY_NAME_PROPAGATE, "count", 0);
    ARRAY_EACH (latency, &result->measurements.latencies) {
        if (latency->by == BREAKDOWN_NONE)
            json_object_set_new(latencies, latency->name, latency_to_json(&latency->histogram_ns));
    }
    return json_pack("{si so ss* sI ss so* so so so so}", "format", RESULT_FORMAT, "scenario",
                     result_json_text(result->scenario), "mode", result->mode, "seed",
                     (json_int_t)result->seed, "verdict", verdict_name(result->verdict), "error",
                     result->error ? result_json_text(result->error) : NULL, "seconds",
                     in_units((double)result->duration_ns, SECOND), "checks",
                     checks_to_json(result), "latency_ms", latencies, "nodes",
                     result_nodes_to_json(result));
}

static int append(const char *text, size_t size, void *to)
{
    buffer_append(to, text, size);
    return 0;
}

void result_format_json(struct buffer *to, const json_t *document)
{
    json_dump_callback(document, append, to, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    buffer_append_text(to, "\n");
}
