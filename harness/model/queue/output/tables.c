#include "harness/model/queue/output/tables.h"

#include <math.h>

#include "harness/report/terminal.h"

enum {
    SHOWN_DIGITS = 6,
    MOST_LISTED_BOUNDS = 12,
};

/* A figure with no heading is not shown. */
static const struct {
    const char *title, *name, *headings[QUEUE_FIGURE_COUNT];
} subjects[QUEUE_SUBJECT_COUNT] = {
    [QUEUE_PLACES] = {"Places", "place", {"mean", "utilisation", "throughput /s", "response s"}},
    [QUEUE_TRANSITIONS] = {"Transitions", "transition", {[QUEUE_THROUGHPUT] = "throughput /s"}},
    [QUEUE_BLOCKS] = {"Blocks", "block", {"mean", NULL, "throughput /s", "response s"}},
    [QUEUE_WORKLOADS] = {"Workloads", "workload", {"mean", NULL, "throughput /s", "response s"}},
};

/* Six digits, or as many as its interval warrants and then that. */
static const char *queue_show(const struct estimate *estimate, struct arena *arena)
{
    if (isnan(estimate->mean))
        return "-";
    if (!(estimate->ci95 > 1e-9 * estimate->mean))
        return arena_printf(arena, "%.*g", SHOWN_DIGITS, estimate->mean);
    int decimals = MAX(1 - (int)floor(log10(estimate->ci95)), 0);
    if (decimals > 2 * SHOWN_DIGITS)
        return arena_printf(arena, "%.4g ± %.2g", estimate->mean, estimate->ci95);
    return arena_printf(arena, "%.*f ± %.*f", decimals, estimate->mean, decimals, estimate->ci95);
}

static void add_cell(struct queue_table *table, const char *cell, struct arena *arena)
{
    *ARRAY_ADD(&arena->allocator, &table->cells) = cell;
}

static struct queue_table subject_table(const struct queue_answer *answer, size_t subject,
                                        struct arena *arena)
{
    const char *const *headings = subjects[subject].headings;
    struct queue_table table = {.title = subjects[subject].title};
    add_cell(&table, subjects[subject].name, arena);
    for (size_t i = 0; i < QUEUE_FIGURE_COUNT; i++) {
        if (headings[i])
            add_cell(&table, headings[i], arena);
    }
    table.columns = table.cells.count;
    ARRAY_EACH (row, &answer->rows[subject]) {
        add_cell(&table, row->workload ? arena_printf(arena, "· %s", row->workload) : row->id,
                 arena);
        for (size_t i = 0; i < QUEUE_FIGURE_COUNT; i++) {
            if (headings[i])
                add_cell(&table, queue_show(&row->figures[i], arena), arena);
        }
    }
    return table;
}

static bool stripes_are_alike(const struct fitted_stripe *a, const struct fitted_stripe *b)
{
    return a->block == b->block && a->size == b->size && fabs(a->given / b->given - 1) < 1e-9 &&
           fabs(a->fitted / b->fitted - 1) < 1e-9;
}

/* Stripes that are alike share a row, as they share a line in a model's file. */
static struct queue_table routing_table(const struct fitted_routing *routing, struct arena *arena)
{
    struct queue_table table = {"Routing that gives a product form", .columns = 3};
    add_cell(&table, "stripes", arena);
    add_cell(&table, "given share", arena);
    add_cell(&table, "fitted share", arena);
    const struct fitted_stripe *stripes = routing->stripes.items;
    for (size_t first = 0, end = 0; first < routing->stripes.count; first = end) {
        const struct fitted_stripe *stripe = &stripes[first];
        for (end++; end < routing->stripes.count && stripes_are_alike(stripe, &stripes[end]);)
            end++;
        double count = (double)(end - first);
        add_cell(&table,
                 count > 1 ? arena_printf(arena, "%s: %.0f of size %zu", stripe->block, count,
                                          stripe->size)
                           : arena_printf(arena, "%s: %s, of size %zu", stripe->block, stripe->id,
                                          stripe->size),
                 arena);
        add_cell(&table, arena_printf(arena, "%.6g", count * stripe->given), arena);
        add_cell(&table, arena_printf(arena, "%.12g", count * stripe->fitted), arena);
    }
    return table;
}

static const char *describe_truncation(const struct queue_report *report)
{
    struct buffer text = {.allocator = &report->net->arena->allocator};
    size_t count = 0;
    buffer_append_text(&text, "Truncated to the markings with");
    for (size_t i = 0; i < report->net->places.count; i++) {
        if (report->answer->bounds[i] && ++count <= MOST_LISTED_BOUNDS)
            buffer_printf(&text, "%s %s/%u", count > 1 ? " +" : "", report->net->places.items[i].id,
                          report->answer->bounds[i]);
    }
    buffer_printf(&text, "%s ≤ 1. The outermost tenth of that has a probability of %.2g.",
                  count > MOST_LISTED_BOUNDS ? " + …" : "", report->answer->edge_probability);
    if (report->answer->last_shift > 0)
        buffer_printf(&text, " The last widening moved the means by %.2g.",
                      report->answer->last_shift);
    return buffer_text(&text);
}

struct queue_text queue_text_of(const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    struct arena *arena = report->net->arena;
    struct queue_text text = {0};
    for (size_t i = 0; i < QUEUE_METHOD_COUNT; i++) {
        if (answer->passed_over[i])
            *ARRAY_ADD(&arena->allocator, &text.remarks) =
                arena_printf(arena, "Not by %s: %s", queue_method_names[i], answer->passed_over[i]);
    }
    if (answer->bounds)
        *ARRAY_ADD(&arena->allocator, &text.remarks) = describe_truncation(report);
    if (report->routing->stripes.count > 0)
        *ARRAY_ADD(&arena->allocator, &text.tables) = routing_table(report->routing, arena);
    for (size_t i = 0; i < QUEUE_SUBJECT_COUNT; i++) {
        if (answer->rows[i].count > 0)
            *ARRAY_ADD(&arena->allocator, &text.tables) = subject_table(answer, i, arena);
    }
    return text;
}

void queue_print(FILE *stream, const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    struct queue_text text = queue_text_of(report);
    fprintf(stream, "%s%s%s, by %s: %s\n", terminal_style(stream, STYLE_BOLD), report->net->name,
            terminal_style(stream, STYLE_PLAIN), queue_method_names[answer->method], answer->how);
    ARRAY_EACH (remark, &text.remarks)
        fprintf(stream, "  %s\n", *remark);
    ARRAY_EACH (table, &text.tables) {
        fputc('\n', stream);
        terminal_print_table(stream, table->cells.items, table->cells.count / table->columns,
                             table->columns, 1);
    }
    if (answer->method == QUEUE_SIM)
        fputs("\n  Means of the runs, with 95% intervals.\n", stream);
    ARRAY_EACH (note, &answer->notes)
        fprintf(stream, "%s  %snote%s %s\n", note == answer->notes.items ? "\n" : "",
                terminal_style(stream, STYLE_DOUBTFUL), terminal_style(stream, STYLE_PLAIN), *note);
}
