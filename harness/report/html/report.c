#include "harness/report/html/report.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/system/file.h"
#include "base/yaml/write.h"
#include "harness/report/html/sheet.h"

enum {
    MOST_SCENARIO_BYTES = 32 * KIB
};

void put_check_verdict(struct buffer *to, const struct judged_check *check)
{
    const char *name = verdict_name(check->verdict);
    if (!check->must_fail || check->verdict == VERDICT_UNKNOWN)
        html_printf(to, "<span class=\"%s\">%s</span>", name, name);
    else if (check->verdict == VERDICT_FAIL)
        html_printf(to, "<span class=unknown>fail, as expected</span>");
    else
        html_printf(to, "<span class=fail>%s, but should fail</span>", name);
}

void put_verdict_reason(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    if (result->error)
        html_printf(sheet->to, "<p class=problem><b>The run broke off:</b> %s</p>\n",
                    result->error);
    ARRAY_EACH (check, &result->checks) {
        if (check->verdict == VERDICT_FAIL)
            html_printf(sheet->to, "<p class=%s><b>%s failed%s:</b> %s</p>\n",
                        check->must_fail ? "warning" : "problem", check->name,
                        check->must_fail ? ", as the scenario expects" : "", check->detail);
        else if (check->verdict == VERDICT_UNKNOWN && !result->error)
            html_printf(sheet->to, "<p class=warning><b>%s is undecided:</b> %s</p>\n", check->name,
                        check->detail);
        else if (check->must_fail && !result->error)
            html_printf(sheet->to,
                        "<p class=problem><b>%s should have failed,</b> and did not.</p>\n",
                        check->name);
    }
    ARRAY_EACH (warning, &sheet->measurements->observed.warnings)
        html_printf(sheet->to, "<p class=warning><b>Warning:</b> %s</p>\n", *warning);
}

static void put_latency_tiles(const struct sheet *sheet, const char *name, const char *title)
{
    static const int percents[] = {50, 99};
    for (size_t i = 0; i < COUNT_OF(percents); i++) {
        double latency_ns = sheet_latency(sheet, name, percents[i] / 100.0);
        if (sheet->has_folder || !isnan(latency_ns))
            page_tile(sheet->to, arena_printf(sheet->arena, "%s, p%d", title, percents[i]),
                      quantity(latency_ns, UNIT_NANOSECONDS).text);
    }
}

static void put_tiles(const struct sheet *sheet)
{
    const struct measurements *measurements = sheet->measurements;
    size_t held = 0, applied = 0;
    ARRAY_EACH (check, &sheet->run->result->checks) {
        held += check->verdict == VERDICT_PASS;
        applied += check->verdict != VERDICT_SKIPPED;
    }
    html_printf(sheet->to, "<div class=tiles>");
    page_tile(sheet->to, "checks held", arena_printf(sheet->arena, "%zu of %zu", held, applied));
    page_tile(sheet->to, "duration", quantity((double)sheet->duration_ns, UNIT_NANOSECONDS).text);
    page_tile(sheet->to, "operations",
              quantity((double)measurements->throughput.operations, UNIT_COUNT).text);
    if (sheet->has_folder) {
        put_latency_tiles(sheet, LATENCY_NAME_PROPAGATE, "propagation");
    } else {
        put_latency_tiles(sheet, "read", "read");
        put_latency_tiles(sheet, "write", "write");
    }
    if (sheet->has_folder)
        page_tile(sheet->to, "changed",
                  quantity((double)measurements->throughput.changed_bytes, UNIT_BYTES).text);
    page_tile(sheet->to, "on the wire",
              quantity(sheet_total(sheet, "bytes_sent"), UNIT_BYTES).text);
    html_printf(sheet->to, "</div>\n");
}

static void put_verdict(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    const char *verdict = verdict_name(result->verdict),
               *description = sheet_scenario_text(sheet, "description");
    html_printf(sheet->to,
                "<h1><span id=verdict class=\"badge %s\">%s</span> %s</h1>\n"
                "<p class=note>Protocol %s · mode %s · seed %" PRIu64 "</p>\n",
                verdict, verdict, result->scenario, sheet->run->topology.core->name,
                result->mode ? result->mode : "unknown", result->seed);
    if (description)
        html_printf(sheet->to, "<p>%s</p>\n", description);
    put_verdict_reason(sheet);
    put_tiles(sheet);
}

static const char *summary_of(const struct protocol *protocol, const char *check)
{
    for (size_t i = 0; i < protocol->check_count; i++) {
        if (strcmp(protocol->checks[i].name, check) == 0)
            return protocol->checks[i].summary;
    }
    return strcmp(check, LEVELS_CHECK) == 0 ? LEVELS_CHECK_SUMMARY : "";
}

static void section_checks(const struct sheet *sheet)
{
    page_section(sheet->to, "checks", "Checks");
    html_table_begin(sheet->to, "Check|Verdict|Holds when|Found");
    ARRAY_EACH (check, &sheet->run->result->checks) {
        html_printf(sheet->to, "<tr><th>%s<th>", check->name);
        put_check_verdict(sheet->to, check);
        html_printf(sheet->to, "<td class=quiet>%s<td>%s\n",
                    summary_of(sheet->run->topology.protocol, check->name), check->detail);
    }
    html_table_end(sheet->to);
}

static void section_scenario(const struct sheet *sheet)
{
    struct buffer text = {.allocator = &sheet->arena->allocator};
    yaml_write(&text, sheet->run->scenario);
    page_section(sheet->to, "scenario", "Scenario");
    html_printf(sheet->to, "<details><summary>scenario.yaml, which runs it again</summary>");
    html_lines(sheet->to, bytes_of(text.data, MIN(text.size, MOST_SCENARIO_BYTES)));
    if (text.size > MOST_SCENARIO_BYTES)
        html_printf(sheet->to, "<p class=note>The file goes on.</p>");
    html_printf(sheet->to, "</details>\n");
}

static void write_one(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    page_begin(sheet->to, arena_printf(sheet->arena, "%s: %s", result->scenario,
                                       verdict_name(result->verdict)));
    put_verdict(sheet);
    section_failures(sheet);
    section_topology(sheet);
    page_section(sheet->to, "timeline", "Timeline");
    timeline_draw(sheet, sheet_timeline_title(sheet), NULL, TIMELINE_CELLS);
    section_latency(sheet);
    if (sheet->run->topology.protocol->add_sections)
        sheet->run->topology.protocol->add_sections(sheet);
    section_storage(sheet);
    section_links(sheet);
    section_checks(sheet);
    section_scenario(sheet);
    page_end(sheet->to);
}

void report_write(struct buffer *to, const struct recorded_run *runs, size_t count)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct sheet *sheets = arena_new(&arena, count, sizeof *sheets);
    for (size_t i = 0; i < count; i++)
        sheet_init(&sheets[i], to, &runs[i], &arena);
    if (count == 1)
        write_one(sheets);
    else
        comparison_write(sheets, count);
    arena_clear(&arena);
}

bool report_save(const char *path, const struct recorded_run *runs, size_t count,
                 struct error *error)
{
    struct buffer page = {0};
    report_write(&page, runs, count);
    bool ok = file_write_atomically(path, buffer_bytes(&page), 0644, error);
    buffer_free(&page);
    return ok;
}
