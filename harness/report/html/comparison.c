/* Several runs side by side: a column for each, and then their pictures. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/yaml/write.h"
#include "harness/check/finding.h"
#include "harness/plot/canvas.h"
#include "harness/report/html/sheet.h"
#include "harness/report/result_json.h"

enum {
    MOST_PICTURED = COLOUR_COUNT,
    LONGEST_SETTING_BYTES = 200,
};

struct comparison {
    const struct sheet *sheets;
    size_t count;
    struct buffer *to;
    struct arena *arena;
    const char **labels;
    double *values; /* of the row being written */
};

/* A run goes by its directory, less the parents that all share. */
static void choose_labels(struct comparison *all)
{
    const char *first = all->sheets->run->directory;
    size_t shared = 0;
    bool is_shared = true;
    for (size_t end = 0; is_shared && first[end]; end++) {
        for (size_t i = 0; i < all->count; i++) {
            const char *directory = all->sheets[i].run->directory;
            is_shared = is_shared && directory[end] == first[end] && directory[end + 1];
        }
        shared = is_shared && first[end] == '/' ? end + 1 : shared;
    }
    for (size_t i = 0; i < all->count; i++) {
        const char *rest = all->sheets[i].run->directory + shared;
        size_t length = strlen(rest);
        length -= length > 1 && rest[length - 1] == '/';
        all->labels[i] = show_path(all->arena, memory_copy(&all->arena->allocator, rest, length));
    }
}

static void begin_table(const struct comparison *all)
{
    html_printf(all->to, "<div class=scroll><table class=columns><thead><tr><th>");
    for (size_t i = 0; i < all->count; i++)
        html_printf(all->to, "<th>%s", all->labels[i]);
    html_printf(all->to, "<tbody>\n");
}

/* `key` is in the topology or, if `group` is set, in that map of it. */
static const char *setting_of(const struct sheet *sheet, const char *group, const char *key)
{
    const struct yaml *topology = yaml_get(sheet->run->scenario, "topology");
    const struct yaml *value = yaml_get(group ? yaml_get(topology, group) : topology, key);
    struct buffer text = {.allocator = &sheet->arena->allocator};
    if (value)
        yaml_write_line(&text, value);
    return value ? buffer_text(&text) : "–";
}

static void put_setting(const struct comparison *all, const char *group, const char *key)
{
    const char *first = setting_of(all->sheets, group, key);
    size_t same = 1;
    while (same < all->count && strcmp(first, setting_of(&all->sheets[same], group, key)) == 0)
        same++;
    if (same == all->count)
        return;
    html_printf(all->to, "<tr class=marked><th>%s%s%s", group, group ? "." : "", key);
    for (size_t i = 0; i < all->count; i++) {
        const char *text = setting_of(&all->sheets[i], group, key);
        html_printf(all->to, "<td>%s%s",
                    arena_printf(all->arena, "%.*s", LONGEST_SETTING_BYTES, text),
                    strlen(text) > LONGEST_SETTING_BYTES ? "…" : "");
    }
}

/* Each key is taken up at the first run that has it. */
static void put_settings(const struct comparison *all, const char *group)
{
    for (size_t i = 0; i < all->count; i++) {
        const struct yaml *map = yaml_get(all->sheets[i].run->scenario, "topology");
        map = group ? yaml_get(map, group) : map;
        for (size_t k = 0; map && k < map->count; k++) {
            const char *key = map->items[k].key->text;
            size_t first = 0;
            while (first < i && strcmp(setting_of(&all->sheets[first], group, key), "–") == 0)
                first++;
            if (first == i && strcmp(key, "options") != 0)
                put_setting(all, group, key);
        }
    }
}

static void put_identities(const struct comparison *all)
{
    begin_table(all);
    html_printf(all->to, "<tr><th>verdict");
    for (size_t i = 0; i < all->count; i++) {
        const char *verdict = verdict_name(all->sheets[i].run->result->verdict);
        html_printf(all->to, "<td><span class=\"badge %s\">%s</span>", verdict, verdict);
    }
    html_printf(all->to, "\n<tr><th>scenario");
    for (size_t i = 0; i < all->count; i++)
        html_printf(all->to, "<td>%s", all->sheets[i].run->result->scenario);
    html_printf(all->to, "\n<tr><th>mode and seed");
    for (size_t i = 0; i < all->count; i++)
        html_printf(all->to, "<td>%s, %" PRIu64, all->sheets[i].run->result->mode,
                    all->sheets[i].run->result->seed);
    put_settings(all, NULL);
    put_settings(all, "options");
    html_table_end(all->to);
    html_printf(
        all->to,
        "<p class=note>Of the topologies' settings, only those that differ are shown.</p>\n");
}

static void put_values(const struct comparison *all, const char *name, enum unit unit)
{
    html_printf(all->to, "<tr><th>%s", name);
    for (size_t i = 0; i < all->count; i++) {
        double ratio = all->values[i] / all->values[0];
        html_printf(all->to, "<td>%s", quantity(all->values[i], unit).text);
        if (isfinite(ratio) && fabs(ratio - 1) >= 0.005)
            html_printf(all->to, " <span class=quiet>×%s</span>",
                        quantity(ratio, UNIT_NUMBER).text);
    }
    html_printf(all->to, "\n");
}

/* A row whose value for each run is an expression in `sheet`. */
#define PUT_ROW(all, name, unit, value)                                                            \
    do {                                                                                           \
        for (const struct sheet *sheet = (all)->sheets; sheet < (all)->sheets + (all)->count;      \
             sheet++)                                                                              \
            (all)->values[sheet - (all)->sheets] = (double)(value);                                \
        put_values(all, name, unit);                                                               \
    } while (0)

static double slowest_recovery(const struct sheet *sheet)
{
    double slowest = NAN;
    ARRAY_EACH (recovery, &sheet->measurements->observed.recoveries)
        slowest = fmax(slowest, recovery->converged ? (double)recovery->took_ns : INFINITY);
    return slowest;
}

static void put_quantiles(const struct comparison *all, const char *name, const char *title)
{
    static const struct {
        const char *name;
        double share;
    } rows[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}, {"most", 1}};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        PUT_ROW(all, arena_printf(all->arena, "%s, %s", title, rows[i].name), UNIT_NANOSECONDS,
                sheet_latency(sheet, name, rows[i].share));
}

static void put_folder_rows(const struct comparison *all)
{
    PUT_ROW(all, "deliveries that arrived", UNIT_COUNT, sheet->measurements->deliveries.arrived);
    PUT_ROW(all, "superseded on the way", UNIT_COUNT, sheet->measurements->deliveries.superseded);
    PUT_ROW(all, "never arrived", UNIT_COUNT, sheet->measurements->deliveries.missing);
    put_quantiles(all, LATENCY_NAME_PROPAGATE, "propagation");
    PUT_ROW(all, "longest time to converge", UNIT_NANOSECONDS, slowest_recovery(sheet));
}

static double own_figure_of(const struct sheet *sheet, const char *name)
{
    return result_figure(sheet->run->result, name);
}

static void put_call_rows(const struct comparison *all)
{
    PUT_ROW(all, "failed or unknown", UNIT_COUNT,
            sheet->measurements->throughput.failed_operations);
    put_quantiles(all, "read", "read");
    put_quantiles(all, "write", "write");
    for (size_t i = 0; i < all->count; i++) {
        ARRAY_EACH (figure, &all->sheets[i].run->result->figures) {
            size_t first = 0;
            while (isnan(own_figure_of(&all->sheets[first], figure->name)))
                first++;
            double scale;
            enum unit unit = result_figure_unit(figure->name, &scale);
            if (first == i)
                PUT_ROW(all, figure->name, unit, scale * own_figure_of(sheet, figure->name));
        }
    }
}

static void put_latency_plots(const struct comparison *all, const char *name, const char *title)
{
    struct series series[MOST_PICTURED];
    size_t count = MIN(all->count, MOST_PICTURED);
    for (size_t i = 0; i < count; i++) {
        const struct histogram *latency = measurements_latency(all->sheets[i].measurements, name);
        series[i] = plot_distribution(all->labels[i], latency ? latency : &(struct histogram){0},
                                      all->arena);
    }
    html_printf(all->to, "<div class=figures>");
    put_distributions(all->to, title, series, count);
    html_printf(all->to, "</div>\n");
}

static void section_figures(const struct comparison *all)
{
    size_t folders = 0;
    for (size_t i = 0; i < all->count; i++)
        folders += all->sheets[i].has_folder;
    page_section(all->to, "figures", "Figures");
    begin_table(all);
    PUT_ROW(all, "duration", UNIT_NANOSECONDS, sheet->duration_ns);
    PUT_ROW(all, "operations", UNIT_COUNT, sheet->measurements->throughput.operations);
    if (folders > 0)
        put_folder_rows(all);
    if (folders < all->count)
        put_call_rows(all);
    PUT_ROW(all, "changed", UNIT_BYTES, sheet->measurements->throughput.changed_bytes);
    PUT_ROW(all, "on the wire", UNIT_BYTES, sheet_total(sheet, "bytes_sent"));
    PUT_ROW(all, "stored at the end", UNIT_BYTES, sheet_total(sheet, "stored_bytes"));
    if (folders > 0)
        PUT_ROW(all, "tombstones at the end", UNIT_COUNT, sheet_total(sheet, "tombstones"));
    html_table_end(all->to);
    html_printf(all->to, "<p class=note>Ratios are to the first run. One run of each says nothing "
                         "of chance; <code>replibed sweep</code> gives intervals.</p>\n");
    if (folders > 0)
        put_latency_plots(all, LATENCY_NAME_PROPAGATE, "propagation");
    if (folders < all->count) {
        put_latency_plots(all, "read", "reads");
        put_latency_plots(all, "write", "writes");
    }
}

static const struct judged_check *check_of(const struct sheet *sheet, const char *name)
{
    ARRAY_EACH (check, &sheet->run->result->checks) {
        if (strcmp(check->name, name) == 0)
            return check;
    }
    return NULL;
}

static void put_check(const struct comparison *all, const char *name)
{
    html_printf(all->to, "\n<tr><th>%s", name);
    for (size_t i = 0; i < all->count; i++) {
        const struct judged_check *check = check_of(&all->sheets[i], name);
        html_printf(all->to, "<td title=\"%s\">", check ? check->detail : "");
        if (check)
            put_check_verdict(all->to, check);
    }
}

static void section_checks(const struct comparison *all)
{
    page_section(all->to, "checks", "Checks");
    begin_table(all);
    for (size_t i = 0; i < all->count; i++) {
        ARRAY_EACH (check, &all->sheets[i].run->result->checks) {
            size_t first = 0;
            while (first < i && !check_of(&all->sheets[first], check->name))
                first++;
            if (first == i)
                put_check(all, check->name);
        }
    }
    html_table_end(all->to);
}

void comparison_write(const struct sheet *sheets, size_t count)
{
    struct comparison all = {sheets,
                             count,
                             sheets->to,
                             sheets->arena,
                             arena_new(sheets->arena, count, sizeof *all.labels),
                             arena_new(sheets->arena, count, sizeof *all.values)};
    choose_labels(&all);
    const char *title = arena_printf(all.arena, "%zu runs side by side", count);
    page_begin(all.to, title);
    html_printf(all.to, "<h1>%s</h1>\n", title);
    put_identities(&all);
    section_figures(&all);
    if (count > MOST_PICTURED)
        html_printf(all.to, "<p class=note>The pictures are of the first %d runs.</p>\n",
                    MOST_PICTURED);
    section_checks(&all);
    for (size_t i = 0; i < count; i++) {
        page_section(all.to, arena_printf(all.arena, "run-%zu", i + 1), all.labels[i]);
        put_verdict_reason(&sheets[i]);
        if (i < MOST_PICTURED)
            timeline_draw(&sheets[i], sheet_timeline_title(&sheets[i]), NULL,
                          2 * (size_t)TIMELINE_CELLS / MIN(count, MOST_PICTURED));
    }
    page_end(all.to);
}
