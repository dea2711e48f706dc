/* The lanes of a timeline. Few events are drawn one by one, and many are counted into columns. */
#include "harness/report/html/timeline.h"

#include <math.h>

enum {
    MOST_MARKS = 300, /* operations, or arrivals, to draw one by one */
    MOST_SHADES = 400,
    MOST_TRANSFERS = 100,
    MOST_LANES_WITH_TRANSFERS = 16,
    START_ZONES = 36,
    END_ZONES = 12,
    LONGEST_HINT_BYTES = 300,
};

#define LEFT CANVAS_LEFT
#define RIGHT (CANVAS_WIDE - CANVAS_RIGHT)

static const struct {
    const char *name;
    enum colour colour;
} outage_styles[OUTAGE_KIND_COUNT] = {
    [OUTAGE_CUT] = {"links cut", COLOUR_AMBER},   [OUTAGE_SHAPED] = {"links changed", COLOUR_OLIVE},
    [OUTAGE_DOWN] = {"down", COLOUR_RED},         [OUTAGE_PAUSED] = {"paused", COLOUR_INDIGO},
    [OUTAGE_CLOCK] = {"clock off", COLOUR_PINK},  [OUTAGE_UNMOUNTED] = {"unmounted", COLOUR_GREY},
    [OUTAGE_DISK] = {"disk fault", COLOUR_GREEN},
};

static const enum colour side_colours[SIDE_COUNT] = {COLOUR_BLUE, COLOUR_GREEN};

static double place(const struct lane_chart *line, int64_t time_ns)
{
    return scale_place(&line->x, (double)time_ns);
}

static size_t column_at(const struct lane_chart *line, double x)
{
    return MIN((size_t)(fmax(x - LEFT, 0) / line->column_width), line->column_count - 1);
}

static bool is_crowded(const struct lane_chart *line, enum side side)
{
    return line->total[side] > MOST_MARKS;
}

static enum side side_of(const struct history_event *event)
{
    return event->kind == EVENT_OPERATION || event->kind == EVENT_CALL ? SIDE_OPERATIONS
           : event->kind == EVENT_ARRIVAL                              ? SIDE_ARRIVALS
                                                                       : SIDE_COUNT;
}

static uint64_t *counts_of(const struct lane_chart *line, enum side side, size_t lane)
{
    return &line->counts[(side * line->lane_count + lane) * line->column_count];
}

static const char *hint_for(const struct lane_chart *line, const struct history_event *event)
{
    struct arena *arena = line->sheet->arena;
    struct buffer words = {.allocator = &arena->allocator};
    const struct paired_call *pair = sheet_call(line->sheet, event);
    buffer_append_text(&words, event_words(event, arena));
    if (pair) {
        buffer_append_text(&words, " → ");
        answer_show(&words, pair->call, pair->answer);
    }
    return arena_printf(arena, "%s: %.*s", quantity((double)event->time_ns, UNIT_NANOSECONDS).text,
                        LONGEST_HINT_BYTES, buffer_text(&words));
}

static int64_t duration_of(const struct lane_chart *line, const struct history_event *event)
{
    const struct paired_call *pair = sheet_call(line->sheet, event);
    if (pair)
        return MIN(pair->answer_ns, line->sheet->duration_ns) - pair->call_ns;
    return event->kind == EVENT_OPERATION ? event->operation.outcome.duration_ns : 0;
}

static void count_events(struct lane_chart *line)
{
    line->counts = arena_new(line->sheet->arena, SIDE_COUNT * line->lane_count * line->column_count,
                             sizeof *line->counts);
    for (size_t i = 0; i < line->event_count; i++) {
        const struct history_event *event = timeline_event(line, i);
        enum side side = side_of(event);
        if (side == SIDE_COUNT)
            continue;
        uint64_t *counts = counts_of(line, side, event->node);
        size_t column = column_at(line, place(line, event->time_ns));
        counts[column]++;
        line->most[side] = MAX(line->most[side], counts[column]);
        line->total[side]++;
    }
}

static bool is_in_view(const struct lane_chart *line, const struct outage *outage)
{
    return outage->shade.span.to >= line->x.values.from &&
           outage->shade.span.from <= line->x.values.to;
}

static void draw_outages_in_columns(const struct lane_chart *line, enum outage_kind kind)
{
    size_t columns = line->column_count;
    bool *covered = arena_new(line->sheet->arena, line->lane_count * columns, sizeof *covered);
    ARRAY_EACH (outage, &line->sheet->outages) {
        if (outage->kind != kind || !is_in_view(line, outage))
            continue;
        size_t last = column_at(line, scale_place(&line->x, outage->shade.span.to));
        for (size_t i = column_at(line, scale_place(&line->x, outage->shade.span.from)); i <= last;
             i++)
            covered[outage->node * columns + i] = true;
    }
    html_printf(line->to,
                "<path class=\"shade\" opacity=\".2\" transform=\"translate(%g)scale(%g %g)\" d=\"",
                LEFT, line->column_width, line->lane_height);
    for (size_t lane = 0; lane < line->lane_count; lane++) {
        for (size_t first = 0, end = 0; first < columns; first = ++end) {
            while (end < columns && covered[lane * columns + end])
                end++;
            if (end > first)
                html_printf(line->to, "M%zu %zuH%zuv1H%zuz", first, lane, end, first);
        }
    }
    html_printf(line->to, "\"/>");
}

/* A fault of the node itself also gets a bar on its line, so that it shows inside one of links. */
static void draw_outages(const struct lane_chart *line, enum outage_kind kind)
{
    canvas_colour(line->to, outage_styles[kind].colour);
    if (line->sheet->outages.count > MOST_SHADES) {
        draw_outages_in_columns(line, kind);
    } else {
        ARRAY_EACH (outage, &line->sheet->outages) {
            double y = timeline_middle(line, outage->node), half = line->lane_height / 2;
            if (outage->kind != kind || !is_in_view(line, outage))
                continue;
            canvas_shade(line->to, &line->x, &outage->shade, 0.2, y - half, y + half);
            if (kind >= OUTAGE_DOWN)
                canvas_shade(line->to, &line->x, &outage->shade, 1, y - 1.5, y + 1.5);
        }
    }
    html_printf(line->to, "</g>\n");
}

static void draw_lanes(const struct lane_chart *line)
{
    size_t stride = (size_t)ceil(13 / line->lane_height);
    for (size_t lane = 0; lane < line->lane_count; lane++) {
        double y = timeline_middle(line, lane);
        html_printf(
            line->to,
            "<path class=\"lane\" d=\"M%g %.1fH%g\" stroke=\"currentColor\" opacity=\"%g\"/>", LEFT,
            y, RIGHT, stride > 1 ? 0.1 : 0.35);
        if (lane % stride == 0)
            canvas_text(line->to, LEFT - 8, y + 4, "end", LEFT - 8,
                        line->sheet->run->topology.names[lane]);
    }
}

/* Heights go by the square root, so that a trickle shows beside a flood. */
static void draw_columns(const struct lane_chart *line, enum side side)
{
    double reach = 0.45 * line->lane_height * (side == SIDE_OPERATIONS ? -1 : 1);
    for (size_t lane = 0; lane < line->lane_count; lane++) {
        const uint64_t *counts = counts_of(line, side, lane);
        html_printf(
            line->to,
            "<path stroke=\"currentColor\" stroke-width=\".85\" opacity=\"%g\" "
            "transform=\"translate(%g %.1f)scale(%g %g)\" d=\"",
            line->lane_count > MOST_LANES_WITH_TRANSFERS ? 0.5 : 0.85, /* so faults show through */
            LEFT + line->column_width / 2, timeline_middle(line, lane), line->column_width,
            reach / 99);
        for (size_t i = 0; i < line->column_count; i++) {
            double share = sqrt((double)counts[i] / (double)MAX(line->most[side], 1));
            if (counts[i] > 0)
                html_printf(line->to, "M%zu 0v%.0f", i,
                            99 * fmax(share, fmin(4 / fabs(reach), 0.4)));
        }
        html_printf(line->to, "\"/>\n");
    }
}

static double mark_y(const struct lane_chart *line, size_t lane, enum side side)
{
    return timeline_middle(line, lane) +
           fmin(line->lane_height / 5, 5) * (side == SIDE_OPERATIONS ? -1 : 1);
}

static void draw_marks(const struct lane_chart *line, enum side side)
{
    for (size_t i = 0; i < line->event_count; i++) {
        const struct history_event *event = timeline_event(line, i);
        if (side == SIDE_COUNT || side_of(event) != side)
            continue;
        double x = place(line, event->time_ns), y = mark_y(line, event->node, side);
        double took = (double)duration_of(line, event);
        double end = scale_place(&line->x, (double)event->time_ns + took);
        if (end > x + 3)
            html_printf(line->to,
                        "<path d=\"M%.1f %.1fH%.1f\" stroke=\"currentColor\" stroke-width=\"3\"/>",
                        x, y, end);
        canvas_marker(line->to, side_colours[side], x, y, hint_for(line, event));
    }
}

static bool shows_arrival(const struct lane_chart *line, const struct propagation_sample *sample)
{
    for (size_t i = 0; line->selection && i < line->event_count; i++) {
        const struct history_event *event = timeline_event(line, i);
        if (event->kind == EVENT_ARRIVAL && event->node == sample->to &&
            event->arrival.size == sample->size &&
            event->time_ns - sample->time_ns == sample->latency_ns)
            return true;
    }
    return !line->selection;
}

static bool thins_transfers(const struct lane_chart *line)
{
    return !line->selection && line->sheet->measurements->samples.count > MOST_TRANSFERS;
}

/* Of those that leave and reach a node at about the same times, one stands for all. So a burst does
 * not crowd out a lone transfer. */
static void draw_transfers(const struct lane_chart *line)
{
    bool drawn[MOST_LANES_WITH_TRANSFERS][START_ZONES][END_ZONES] = {0};
    canvas_colour(line->to, COLOUR_GREY);
    ARRAY_EACH (sample, &line->sheet->measurements->samples) {
        double start = place(line, sample->time_ns);
        double end = scale_place(&line->x, (double)sample->time_ns + (double)sample->latency_ns);
        bool *zone = &drawn[sample->to][(size_t)(start / CANVAS_WIDE * START_ZONES)]
                           [(size_t)(end / CANVAS_WIDE * END_ZONES)];
        if ((*zone && thins_transfers(line)) || !shows_arrival(line, sample))
            continue;
        *zone = true;
        html_printf(line->to,
                    "<path class=\"transfer\" stroke=\"currentColor\" opacity=\"%g\" d=\"M%.1f "
                    "%.1fL%.1f %.1f\"/>",
                    line->total[SIDE_ARRIVALS] > 40 ? 0.3 : 0.6, start,
                    mark_y(line, sample->from, SIDE_OPERATIONS), end,
                    mark_y(line, sample->to, SIDE_ARRIVALS));
    }
    html_printf(line->to, "</g>\n");
}

static size_t list_keys(const struct lane_chart *line, struct series *keys)
{
    static const char *const names[SIDE_COUNT] = {"operations", "arrivals"};
    size_t count = 0;
    bool has_folder = line->sheet->has_folder;
    for (enum side side = 0; side < (has_folder ? SIDE_COUNT : SIDE_ARRIVALS); side++)
        keys[count++] = (struct series){.name = has_folder ? names[side] : "calls",
                                        .marks = is_crowded(line, side) ? MARK_BARS : MARK_POINTS,
                                        .colour = side_colours[side]};
    if (has_folder && line->lane_count <= MOST_LANES_WITH_TRANSFERS)
        keys[count++] =
            (struct series){.name = thins_transfers(line) ? "a sample of transfers" : "transfers",
                            .marks = MARK_LINE,
                            .colour = COLOUR_GREY};
    bool has_bars = line->sheet->outages.count <= MOST_SHADES;
    ARRAY_EACH (outage, &line->sheet->outages) {
        if (is_in_view(line, outage))
            keys[count + outage->kind] = (struct series){
                .name = outage_styles[outage->kind].name,
                .marks = MARK_BAND | (has_bars && outage->kind >= OUTAGE_DOWN ? MARK_LINE : 0),
                .colour = outage_styles[outage->kind].colour};
    }
    return count + OUTAGE_KIND_COUNT;
}

static const char *caption_for(const struct lane_chart *line, const struct series *keys,
                               size_t missed_flags)
{
    struct buffer caption = {.allocator = &line->sheet->arena->allocator};
    if (line->lane_count <= MOST_LANES_WITH_TRANSFERS && !line->selection &&
        line->sheet->has_folder)
        buffer_append_text(&caption,
                           "A transfer leads from a write to its arrival, by whatever route. ");
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        if (is_crowded(line, side))
            buffer_printf(&caption, "The tallest bar of %s stands for %s, on a square-root scale. ",
                          keys[side].name, quantity((double)line->most[side], UNIT_COUNT).text);
    }
    if (missed_flags > 0)
        buffer_printf(&caption, "Steps with no room for a label: %s.",
                      quantity((double)missed_flags, UNIT_COUNT).text);
    return caption.size ? buffer_text(&caption) : NULL;
}

void timeline_draw(const struct sheet *sheet, const char *title, const struct selection *selection,
                   size_t cells)
{
    size_t lanes = sheet->run->topology.node_count;
    struct lane_chart line = {
        .sheet = sheet,
        .to = sheet->to,
        .selection = selection,
        .event_count = selection ? selection->count : sheet->run->history->events.count,
        .lane_count = lanes,
        .column_count = MAX(MIN(cells / lanes, (size_t)(RIGHT - LEFT) / 3), 30),
        .lane_height = fmax(fmin(floor(900 / (double)lanes), 44), 5)};
    line.column_width = (RIGHT - LEFT) / (double)line.column_count;
    struct axis time = selection ? sheet_time_axis(sheet, selection) : sheet->time;
    scale_fit(&line.x, &time, time.range, (struct span){LEFT, RIGHT}, CANVAS_X_SPACING);
    count_events(&line);

    struct series keys[SIDE_COUNT + 1 + OUTAGE_KIND_COUNT] = {0};
    size_t key_count = list_keys(&line, keys);
    struct flags flags = timeline_flags(&line);
    double top =
        CANVAS_TITLE + canvas_legend(NULL, keys, key_count, 0, CANVAS_WIDE) + flags.height + 8;
    double height = (double)lanes * line.lane_height;
    canvas_begin(line.to, title, CANVAS_WIDE, top + height + CANVAS_FOOT);
    canvas_legend(line.to, keys, key_count, CANVAS_TITLE, CANVAS_WIDE);
    html_printf(line.to, "<g transform=\"translate(0 %g)\">", top);
    for (enum outage_kind kind = 0; kind < OUTAGE_KIND_COUNT; kind++)
        draw_outages(&line, kind);
    canvas_x_axis(line.to, &line.x, 0, height);
    draw_lanes(&line);
    buffer_append_text(line.to, buffer_text(&flags.markup));
    if (lanes <= MOST_LANES_WITH_TRANSFERS)
        draw_transfers(&line);
    for (enum side side = 0; side < SIDE_COUNT; side++) {
        canvas_colour(line.to, side_colours[side]);
        (is_crowded(&line, side) ? draw_columns : draw_marks)(&line, side);
        html_printf(line.to, "</g>\n");
    }
    html_printf(line.to, "</g>");
    canvas_end(line.to, caption_for(&line, keys, flags.missed));
}
