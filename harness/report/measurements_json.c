#include "harness/report/measurements_json.h"

#include <math.h>

#include "harness/measure/levels.h"
#include "harness/report/result_json.h"

json_t *json_of_duration(double duration_ns, int64_t unit_ns)
{
    return json_real(round(duration_ns / MICROSECOND) / ((double)unit_ns / MICROSECOND));
}

static json_t *in_ms(int64_t duration_ns)
{
    return json_of_duration((double)duration_ns, MILLISECOND);
}

/* NULL if there is nothing to divide by. */
static json_t *ratio(uint64_t amount, double per)
{
    return per > 0 ? json_real(round((double)amount / per * 1000) / 1000) : NULL;
}

static json_t *whole(uint64_t count)
{
    return json_integer((json_int_t)count);
}

static json_t *with_percentiles(json_t *object, const struct histogram *histogram)
{
    static const struct {
        const char *name;
        double share;
    } quantiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}};
    json_object_set_new(object, "count", whole(histogram->count));
    json_object_set_new(object, "min", in_ms(histogram->minimum));
    json_object_set_new(object, "mean", in_ms(llround(histogram->sum / (double)histogram->count)));
    for (size_t i = 0; i < COUNT_OF(quantiles); i++)
        json_object_set_new(object, quantiles[i].name,
                            in_ms(histogram_quantile(histogram, quantiles[i].share)));
    return object;
}

static void add_latencies(json_t *result, const struct measurements *all, bool has_folder)
{
    json_t *latencies = has_folder
                            ? json_pack("{s{si}}", LATENCY_NAME_PROPAGATE, "count", 0)
                            : json_pack("{s{si} s{si}}", "write", "count", 0, "read", "count", 0);
    json_t *sizes = json_array(), *pairs = json_array();
    ARRAY_EACH (latency, &all->latencies) {
        json_t *object = json_object();
        if (latency->by == BREAKDOWN_NONE) {
            json_object_set_new(latencies, latency->name, object);
        } else if (latency->by == BREAKDOWN_SIZE) {
            json_object_set_new(object, "name", json_string(latency->name));
            json_object_set_new(object, "most_bytes", whole(latency->most_bytes));
            json_array_append_new(sizes, object);
        } else {
            json_object_set_new(object, "from", result_json_text(all->names[latency->from]));
            json_object_set_new(object, "to", result_json_text(all->names[latency->to]));
            json_array_append_new(pairs, object);
        }
        with_percentiles(object, &latency->histogram_ns);
    }
    json_object_set_new(result, "latency_ms", latencies);
    json_object_set_new(result, "latency_ms_by_size", sizes);
    json_object_set_new(result, "latency_ms_by_pair", pairs);
}

static json_t *throughput_to_json(const struct throughput *done)
{
    return json_pack("{so so so* so so so*}", "operations", whole(done->operations),
                     "failed_operations", whole(done->failed_operations), "operations_per_second",
                     ratio(done->operations, (double)done->operating_ns / SECOND), "changed_bytes",
                     whole(done->changed_bytes), "arrived_bytes", whole(done->arrived_bytes),
                     "arrived_bytes_per_second",
                     ratio(done->arrived_bytes, (double)done->delivering_ns / SECOND));
}

static json_t *link_to_json(const struct link_record *link, const char *const *names)
{
    const struct link_shape *set = &link->set;
    const struct link_reading *given = &link->given;
    uint64_t rate = link_reading_bits_per_second(given);
    json_t *measured =
        given->segments == 0
            ? NULL
            : json_pack("{so so so so so* so so so}", "latency_ms",
                        in_ms(link_reading_delay_ns(given)), "min_ms", in_ms(given->least_delay_ns),
                        "max_ms", in_ms(given->most_delay_ns), "bytes", whole(given->bytes),
                        "bits_per_second", rate ? whole(rate) : NULL, "segments",
                        whole(given->segments), "late_segments", whole(given->late_segments),
                        "most_late_ms", in_ms(given->most_late_ns));
    return json_pack(
        "{so so s{ss so so* so* so* so*} so*}", "from", result_json_text(names[link->from]), "to",
        result_json_text(names[link->to]), "set", "delay", delay_names[set->delay_kind],
        "latency_ms", in_ms(set->latency_ns), "deviation_ms",
        set->deviation_ns ? in_ms(set->deviation_ns) : NULL, "jitter_ms",
        set->jitter_ns ? in_ms(set->jitter_ns) : NULL, "bits_per_second",
        set->bits_per_second ? whole(set->bits_per_second) : NULL, "loss",
        set->loss > 0 ? json_real(round(set->loss * 1e6) / 1e6) : NULL, "measured", measured);
}

static json_t *levels_to_json(const struct node_series *series, enum resource resource,
                              int64_t end_ns)
{
    json_t *tenths = json_array();
    for (int i = 0; i < 10; i++) {
        struct level level = level_of(series, resource, (struct stretch){i, i, 10}, end_ns);
        json_array_append_new(tenths, level.count ? whole(level.median) : json_null());
    }
    struct level all = level_of(series, resource, (struct stretch){0, 0, 1}, end_ns);
    return json_pack("{so so}", "most", whole(all.most), "tenths", tenths);
}

static void add_resources(json_t *result, const struct measurements *all)
{
    int64_t end_ns = levels_end_ns(&all->observed, all->node_count);
    if (end_ns == 0)
        return;
    json_t *nodes = json_object();
    for (size_t node = 0; node < all->node_count; node++) {
        json_t *levels = json_object();
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
            json_object_set_new(levels, resource_names[resource],
                                levels_to_json(&all->observed.nodes[node], resource, end_ns));
        json_object_set_new(nodes, all->names[node], levels);
    }
    json_object_set_new(result, "resources", nodes);
}

static void add_observations(json_t *result, const struct measurements *all)
{
    const struct observations *observed = &all->observed;
    json_t *heals = json_array(), *links = json_array(), *warnings = json_array();
    ARRAY_EACH (heal, &observed->recoveries)
        json_array_append_new(heals, json_pack("{so so so?}", "at_seconds",
                                               json_of_duration((double)heal->time_ns, SECOND),
                                               "step", result_json_text(heal->step), "converge_ms",
                                               heal->converged ? in_ms(heal->took_ns) : NULL));
    ARRAY_EACH (link, &observed->links)
        json_array_append_new(links, link_to_json(link, all->names));
    ARRAY_EACH (warning, &observed->warnings)
        json_array_append_new(warnings, result_json_text(*warning));
    json_object_set_new(
        result, "wire",
        json_pack("{so so*}", "bytes", whole(observed->wire_bytes), "per_changed_byte",
                  ratio(observed->wire_bytes, (double)all->throughput.changed_bytes)));
    json_object_set_new(result, "heals", heals);
    json_object_set_new(result, "links", links);
    json_object_set_new(result, "warnings", warnings);
    add_resources(result, all);
}

void measurements_add_json(json_t *result, const struct measurements *measurements, bool has_folder)
{
    const struct deliveries *deliveries = &measurements->deliveries;
    add_latencies(result, measurements, has_folder);
    json_object_set_new(result, "deliveries",
                        json_pack("{so so so so}", "writes", whole(deliveries->writes), "arrived",
                                  whole(deliveries->arrived), "superseded",
                                  whole(deliveries->superseded), "missing",
                                  whole(deliveries->missing)));
    json_object_set_new(result, "throughput", throughput_to_json(&measurements->throughput));
    if (measurements->observed.nodes)
        add_observations(result, measurements);
    if (has_folder)
        return;
    /* These follow writes from folder to folder. */
    json_object_del(result, "latency_ms_by_pair");
    json_object_del(result, "deliveries");
    json_object_del(result, "heals");
    json_object_del(json_object_get(result, "throughput"), "arrived_bytes");
}
