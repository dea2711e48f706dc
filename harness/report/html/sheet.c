#include "harness/report/html/sheet.h"

#include <math.h>
#include <string.h>

#include "harness/check/finding.h"
#include "harness/plot/canvas.h"

/* A wait is folded if it is this many times as long as all that would be left. */
#define FOLD_RATIO 4
#define MOST_SHADES 300

static double length_of(struct span span)
{
    return span.to - span.from;
}

static int compare_starts(const void *a, const void *b)
{
    return COMPARE(((const struct span *)a)->from, ((const struct span *)b)->from);
}

/* Keeps the longest, longest first. */
static void note_gap(struct span *gaps, struct span gap)
{
    for (size_t i = 0; i < AXIS_MOST_FOLDS; i++) {
        if (length_of(gap) > length_of(gaps[i])) {
            struct span shorter = gaps[i];
            gaps[i] = gap;
            gap = shorter;
        }
    }
}

/* What is left must have some length of its own, or every gap of a small run would be folded. */
static void choose_folds(struct axis *axis, struct span *gaps)
{
    double rest = length_of(axis->range), margin = 0;
    for (size_t i = 0; i < AXIS_MOST_FOLDS; i++) {
        rest -= length_of(gaps[i]);
        if (length_of(gaps[i]) > fmax(FOLD_RATIO * rest, SECOND)) {
            axis->fold_count = i + 1;
            margin = fmax(rest / 25, 100.0 * MICROSECOND);
        }
    }
    for (size_t i = 0; i < axis->fold_count; i++)
        gaps[i] = (struct span){gaps[i].from + margin, gaps[i].to - margin};
    array_sort(gaps, axis->fold_count, sizeof *gaps, compare_starts);
    axis->folds = gaps;
    margin = axis->fold_count ? margin : fmax(length_of(axis->range) / 80, MICROSECOND);
    axis->range = (struct span){fmax(axis->range.from - margin, 0), axis->range.to + margin};
}

struct axis sheet_time_axis(const struct sheet *sheet, const struct selection *selection)
{
    const struct history *history = sheet->run->history;
    struct axis axis = {.label = "time", .unit = UNIT_NANOSECONDS};
    struct span *gaps = arena_new(sheet->arena, AXIS_MOST_FOLDS, sizeof *gaps);
    for (size_t i = 0; i < (selection ? selection->count : history->events.count); i++) {
        double time =
            fmax((double)history->events.items[selection ? selection->items[i] : i].time_ns, 0);
        if (i == 0 && selection)
            axis.range = (struct span){time, time};
        note_gap(gaps, (struct span){axis.range.to, time});
        axis.range.to = fmax(axis.range.to, time);
    }
    choose_folds(&axis, gaps);
    return axis;
}

#define ROOM (CANVAS_WIDE - CANVAS_LEFT - CANVAS_RIGHT)

struct bins sheet_bins(const struct sheet *sheet, size_t count)
{
    struct bins bins = {.count = count};
    scale_fit(&bins.scale, &sheet->time, sheet->time.range, (struct span){0, ROOM}, ROOM);
    return bins;
}

size_t bins_find(const struct bins *bins, double time_ns)
{
    return MIN((size_t)(scale_place(&bins->scale, time_ns) / ROOM * (double)bins->count),
               bins->count - 1);
}

double bins_start_ns(const struct bins *bins, size_t bin)
{
    return scale_value_at(&bins->scale, (double)bin * ROOM / (double)bins->count);
}

/* Faults that touch, to the eye, become one shade. */
static void merge_shades(struct sheet *sheet)
{
    struct bins bins = sheet_bins(sheet, MOST_SHADES);
    struct shade *last = NULL;
    ARRAY_EACH (outage, &sheet->outages) {
        struct span span = outage->shade.span;
        if (!last || bins_find(&bins, span.from) > bins_find(&bins, last->span.to)) {
            last = ARRAY_ADD(&sheet->arena->allocator, &sheet->shades);
            *last = (struct shade){span, "a fault; see the timeline"};
        }
        last->span.to = fmax(last->span.to, span.to);
    }
}

static void index_calls(struct sheet *sheet)
{
    const struct history *history = sheet->run->history;
    sheet->calls = history_pair_calls(history, sheet->arena);
    sheet->call_of_event = arena_new(sheet->arena, history->events.count, sizeof(void *));
    ARRAY_EACH (pair, &sheet->calls) {
        sheet->call_of_event[pair->call_index] = pair;
        if (pair->answer)
            sheet->call_of_event[pair->answer_index] = pair;
    }
}

const struct paired_call *sheet_call(const struct sheet *sheet, const struct history_event *event)
{
    return sheet->has_folder ? NULL
                             : sheet->call_of_event[event - sheet->run->history->events.items];
}

void sheet_init(struct sheet *sheet, struct buffer *to, const struct recorded_run *run,
                struct arena *arena)
{
    *sheet = (struct sheet){to, arena, run, &run->result->measurements,
                            .outages = outages_find(run, arena)};
    const struct history *history = run->history;
    ARRAY_EACH (event, &history->events) {
        bool is_opening = sheet->opening_count == (size_t)(event - history->events.items) &&
                          (event->kind == EVENT_ARRIVAL ||
                           (event->kind == EVENT_ACTION && event->action == ACTION_START));
        sheet->opening_count += is_opening;
        sheet->duration_ns = MAX(sheet->duration_ns, event->time_ns);
    }
    sheet->has_folder = run->topology.core->has_folder;
    if (!sheet->has_folder)
        index_calls(sheet);
    sheet->time = sheet_time_axis(sheet, NULL);
    merge_shades(sheet);
}

void sheet_plot(const struct sheet *sheet, struct plot plot, struct series *series, size_t count)
{
    series[count] = (struct series){.name = "faults", .marks = MARK_BAND, .colour = COLOUR_GREY};
    plot.series = series;
    plot.series_count = count + (sheet->shades.count > 0);
    plot.x = sheet->time;
    plot.shades = sheet->shades.items;
    plot.shade_count = sheet->shades.count;
    plot.is_wide = true;
    plot_draw(sheet->to, &plot);
}

static const char *operation_words(const struct history_event *event, struct arena *arena)
{
    const struct outcome *outcome = &event->operation.outcome;
    struct buffer words = {.allocator = &arena->allocator};
    buffer_printf(&words, "%s %s", operation_names[event->operation.kind],
                  show_path(arena, event->operation.path));
    if (event->operation.other)
        buffer_printf(&words, " %s %s",
                      event->operation.kind == OPERATION_IMPORT ||
                              event->operation.kind == OPERATION_MOVE_IN
                          ? "←"
                          : "→",
                      show_path(arena, event->operation.other));
    if (outcome->error)
        buffer_printf(&words, " (failed: %s)", strerror(outcome->error));
    return buffer_text(&words);
}

const char *event_words(const struct history_event *event, struct arena *arena)
{
    const char *text = event->text ? event->text : "";
    struct buffer words = {.allocator = &arena->allocator};
    switch (event->kind) {
    case EVENT_CALL:
        call_show(&words, event->call.message);
        return buffer_text(&words);
    case EVENT_OPERATION:
        return operation_words(event, arena);
    case EVENT_ACTION:
        return action_names[event->action];
    case EVENT_CLOCK:
        return arena_printf(arena, "clock offset %s",
                            quantity((double)event->clock_offset_ns, UNIT_NANOSECONDS).text);
    case EVENT_CONVERGE:
        return event->ok && !event->text ? "converged"
                                         : arena_printf(arena, "did not converge: %s", text);
    case EVENT_ARRIVAL:
        return arena_printf(arena, "%s arrives", show_path(arena, event->arrival.path));
    case EVENT_EXIT:
        return arena_printf(arena, "exited unasked: %s", text);
    default:
        return text;
    }
}

bool event_is_routine(const struct sheet *sheet, const struct history_event *event)
{
    size_t index = (size_t)(event - sheet->run->history->events.items);
    return index < sheet->opening_count || index == sheet->outages.idle_heal;
}

const char *sheet_timeline_title(const struct sheet *sheet)
{
    return sheet->has_folder ? "Operations, transfers and faults" : "Calls and faults";
}

double sheet_latency(const struct sheet *sheet, const char *name, double share)
{
    const struct histogram *latency = measurements_latency(sheet->measurements, name);
    return latency ? (double)histogram_quantile(latency, share) : NAN;
}

double sheet_total(const struct sheet *sheet, const char *figure)
{
    double total = NAN;
    ARRAY_EACH (node, &sheet->run->result->nodes) {
        ARRAY_EACH (item, node) {
            if (strcmp(item->name, figure) == 0)
                total = (isnan(total) ? 0 : total) + (double)item->value;
        }
    }
    return total;
}

bool sheet_check_failed(const struct sheet *sheet, const char *name)
{
    ARRAY_EACH (check, &sheet->run->result->checks) {
        if (strcmp(check->name, name) == 0)
            return check->verdict == VERDICT_FAIL;
    }
    return false;
}

const char *sheet_scenario_text(const struct sheet *sheet, const char *key)
{
    const struct yaml *value = yaml_get(sheet->run->scenario, key);
    return value && value->kind == YAML_TEXT ? value->text : NULL;
}
