#include "harness/report/summary.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "base/units.h"
#include "harness/plot/quantity.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

enum {
    NAME_COLUMNS = 18,
    DETAIL_INDENT = 2 + 8 + NAME_COLUMNS + 1,
};

/* On a terminal, breaks lines at spaces and indents the later ones. A log keeps whole lines. */
static void print_detail(FILE *stream, const char *text)
{
    size_t room = terminal_is_interactive(stream)
                      ? MAX(terminal_columns(stream), DETAIL_INDENT + 31) - DETAIL_INDENT - 1
                      : SIZE_MAX;
    while (strlen(text) > room) {
        const char *space = memrchr(text, ' ', room + 1);
        space = space ? space : strchr(text, ' ');
        if (!space)
            break;
        fprintf(stream, "%.*s\n%*s", (int)(space - text), text, DETAIL_INDENT, "");
        text = space + 1;
    }
    fputs(text, stream);
}

static void print_check(FILE *stream, const struct judged_check *check)
{
    const char *plain = terminal_style(stream, STYLE_PLAIN);
    bool has_failed = check->verdict == VERDICT_FAIL;
    bool is_surprise = has_failed != check->must_fail;
    enum style style = is_surprise ? STYLE_BAD : STYLE_DOUBTFUL;
    fprintf(stream, "  %s%-8s%s%-*s %s",
            check->must_fail ? terminal_style(stream, style)
                             : terminal_verdict_style(stream, check->verdict),
            has_failed && is_surprise ? "FAIL" : verdict_name(check->verdict), plain, NAME_COLUMNS,
            check->name, has_failed || is_surprise ? "" : terminal_style(stream, STYLE_DIM));
    struct buffer detail = {0};
    if (check->must_fail)
        buffer_append_text(&detail, has_failed ? "as expected: " : "but it must fail: ");
    buffer_append_text(&detail, check->detail ? check->detail : "");
    print_detail(stream, buffer_text(&detail));
    buffer_free(&detail);
    fprintf(stream, "%s\n", plain);
    if (check->drawing)
        fprintf(stream, "\n%s\n\n", check->drawing);
}

static void print_duration(FILE *stream, int columns, int64_t duration_ns)
{
    struct buffer text = {0};
    units_show_duration(&text, duration_ns);
    fprintf(stream, "%*s", columns, buffer_text(&text));
    buffer_free(&text);
}

static void print_latencies(FILE *stream, const struct result *result)
{
    static const double shares[] = {0.5, 0.9, 0.99, 0.999, 1};
    const struct histogram *propagate =
        measurements_latency(&result->measurements, LATENCY_NAME_PROPAGATE);
    bool has_heading = false;
    ARRAY_EACH (latency, &result->measurements.latencies) {
        const struct histogram *histogram = &latency->histogram_ns;
        /* In the simulator a file operation takes no time, which is not worth a line; nor is
         * end_to_end then, which is the same as propagate. */
        if (latency->by != BREAKDOWN_NONE || histogram->maximum == 0 ||
            (histogram != propagate && propagate && histogram->sum == propagate->sum))
            continue;
        if (!has_heading)
            fprintf(stream, "\n  %s%-10s%8s%11s%11s%11s%11s%11s%s\n",
                    terminal_style(stream, STYLE_DIM), "latency", "count", "p50", "p90", "p99",
                    "p99.9", "max", terminal_style(stream, STYLE_PLAIN));
        has_heading = true;
        fprintf(stream, "  %-10s%8" PRIu64, latency->name, histogram->count);
        for (size_t i = 0; i < COUNT_OF(shares); i++)
            print_duration(stream, 11, histogram_quantile(histogram, shares[i]));
        fputc('\n', stream);
    }
}

static void print_heals(FILE *stream, const struct observations *observed)
{
    size_t unfinished = 0, count = observed->recoveries.count;
    int64_t slowest_ns = 0;
    ARRAY_EACH (recovery, &observed->recoveries) {
        unfinished += !recovery->converged;
        slowest_ns = MAX(slowest_ns, recovery->took_ns);
    }
    if (count > unfinished)
        fprintf(stream, "  %-12s%zu converged, %sin %s\n", "heals", count - unfinished,
                count - unfinished > 1 ? "the slowest " : "",
                quantity((double)slowest_ns, UNIT_NANOSECONDS).text);
    if (unfinished)
        fprintf(stream, "  %-12s%zu did not converge\n", "heals", unfinished);
}

static void print_calls(FILE *stream, const struct throughput *done)
{
    if (done->operations || done->failed_operations)
        fprintf(stream, "  %-12s%" PRIu64 " done, %" PRIu64 " failed or unknown\n", "calls",
                done->operations, done->failed_operations);
    if (done->operating_ns)
        fprintf(
            stream, "  %-12s%s operations/s\n", "throughput",
            quantity((double)done->operations * SECOND / (double)done->operating_ns, UNIT_NUMBER)
                .text);
}

static bool is_digested(const struct result *result, const struct own_figure *figure)
{
    ARRAY_EACH (digest, &result->digests) {
        if (strncmp(figure->name, digest->prefix, strlen(digest->prefix)) == 0)
            return true;
    }
    return false;
}

static void print_own_figures(FILE *stream, const struct result *result)
{
    size_t width = 0;
    ARRAY_EACH (figure, &result->figures)
        width = MAX(width, is_digested(result, figure) ? 0 : strlen(figure->name));
    ARRAY_EACH (figure, &result->figures) {
        if (is_digested(result, figure))
            continue;
        double scale;
        enum unit unit = result_figure_unit(figure->name, &scale);
        /* A count is wanted to its last digit. */
        bool is_count = unit == UNIT_NUMBER && figure->value == round(figure->value);
        fprintf(stream, "  %-12s%-*s  ",
                figure == result->figures.items ? result->protocol->core->name : "", (int)width,
                figure->name);
        if (is_count)
            fprintf(stream, "%.0f\n", figure->value);
        else
            fprintf(stream, "%s\n", quantity(figure->value * scale, unit).text);
    }
}

static void print_totals(FILE *stream, const struct result *result)
{
    const struct measurements *all = &result->measurements;
    const struct deliveries *deliveries = &all->deliveries;
    const struct throughput *done = &all->throughput;
    fputc('\n', stream);
    if (!result_has_folder(result))
        print_calls(stream, done);
    if (deliveries->writes)
        fprintf(stream,
                "  %-12s%" PRIu64 " arrived, %" PRIu64 " superseded on the way, %" PRIu64
                " never arrived\n",
                "deliveries", deliveries->arrived, deliveries->superseded, deliveries->missing);
    if (done->operating_ns && done->delivering_ns)
        fprintf(
            stream, "  %-12s%s operations/s, %s delivered\n", "throughput",
            quantity((double)done->operations * SECOND / (double)done->operating_ns, UNIT_NUMBER)
                .text,
            quantity((double)done->arrived_bytes * SECOND / (double)done->delivering_ns,
                     UNIT_BYTES_PER_SECOND)
                .text);
    if (all->observed.wire_bytes)
        fprintf(stream, "  %-12s%s for %s changed\n", "wire",
                quantity((double)all->observed.wire_bytes, UNIT_BYTES).text,
                quantity((double)done->changed_bytes, UNIT_BYTES).text);
    print_heals(stream, &all->observed);
    print_own_figures(stream, result);
    ARRAY_EACH (digest, &result->digests)
        fprintf(stream, "\n%s", digest->lines);
    ARRAY_EACH (warning, &all->observed.warnings)
        fprintf(stream, "  %s%-12s%s%s\n", terminal_style(stream, STYLE_DOUBTFUL), "warning",
                terminal_style(stream, STYLE_PLAIN), *warning);
}

static void print_verdict(FILE *stream, const struct result *result, const char *directory)
{
    static const char *const words[] = {[VERDICT_PASS] = "PASS",
                                        [VERDICT_FAIL] = "FAIL",
                                        [VERDICT_UNKNOWN] = "UNDECIDED",
                                        [VERDICT_SKIPPED] = "SKIPPED"};
    fprintf(stream, "%s%s%s%s %s in ", terminal_style(stream, STYLE_BOLD),
            terminal_verdict_style(stream, result->verdict), words[result->verdict],
            terminal_style(stream, STYLE_PLAIN), result->scenario);
    print_duration(stream, 0, result->duration_ns);
    char *shown = text_printable(NULL, bytes_of_text(directory ? directory : ""));
    fprintf(stream, " (%s%sseed %" PRIu64 ")%s%s\n", result->mode ? result->mode : "",
            result->mode ? ", " : "", result->seed, directory ? ": " : "", shown);
    memory_free(NULL, shown);
}

void summary_print(FILE *stream, const struct result *result, const char *directory)
{
    if (terminal_is_quiet() && result->verdict == VERDICT_PASS) {
        print_verdict(stream, result, directory);
        return;
    }
    fputc('\n', stream);
    /* A run that broke off decides little, so only what surely failed is shown. */
    ARRAY_EACH (check, &result->checks) {
        if (!result->error || check->verdict == VERDICT_FAIL)
            print_check(stream, check);
    }
    if (result->error) {
        fprintf(stream, "  the run broke off: %s\n", result->error);
    } else {
        print_latencies(stream, result);
        print_totals(stream, result);
    }
    fputc('\n', stream);
    print_verdict(stream, result, directory);
}
