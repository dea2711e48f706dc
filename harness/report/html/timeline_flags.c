/* A flag stands on a pole at its step's time, in the lowest row that has room for it. */
#include <math.h>

#include "harness/report/html/timeline.h"

enum {
    ROW_COUNT = 4,
    MOST_FLAGGED_OPERATIONS = 16,
    MOST_FLAGGED_FAULTS = 80, /* of more, the few that found room would only mislead */
};

#define ROW_HEIGHT 14.0
#define MOST_WIDTH 400.0

/* In the order in which they get room. */
enum rank {
    RANK_FAILURE,
    RANK_FAULT,
    RANK_OPERATION,
    RANK_CONVERGE,
    RANK_NONE,
};

struct layout {
    const struct lane_chart *line;
    struct flags flags;
    struct buffer labels; /* they go over all poles */
    bool taken[ROW_COUNT][(size_t)CANVAS_WIDE + 1];
};

static enum rank rank_of(const struct lane_chart *line, const struct history_event *event)
{
    switch (event->kind) {
    case EVENT_EXIT:
        return RANK_FAILURE;
    case EVENT_CONVERGE:
        return event->ok && !event->text ? RANK_CONVERGE : RANK_FAILURE;
    case EVENT_EXPECT:
        return event->ok ? RANK_NONE : RANK_FAILURE;
    case EVENT_OPERATION:
    case EVENT_CALL:
        return line->total[SIDE_OPERATIONS] <= MOST_FLAGGED_OPERATIONS ? RANK_OPERATION : RANK_NONE;
    case EVENT_STEP:
    case EVENT_CLOCK:
    case EVENT_DISK:
    case EVENT_ACTION:
        return event_is_routine(line->sheet, event) ? RANK_NONE : RANK_FAULT;
    default:
        return RANK_NONE;
    }
}

static bool claim(bool *row, size_t from, size_t to)
{
    for (size_t x = from; x <= to; x++) {
        if (row[x])
            return false;
    }
    for (size_t x = from; x <= to; x++)
        row[x] = true;
    return true;
}

static bool place_flag(struct layout *layout, const struct history_event *event, size_t row_count)
{
    const struct lane_chart *line = layout->line;
    double x = scale_place(&line->x, (double)event->time_ns);
    size_t row = 0;
    while (row < row_count && layout->taken[row][(size_t)x])
        row++;
    if (row == row_count)
        return false;
    struct arena *arena = line->sheet->arena;
    const char *text = event_words(event, arena);
    bool is_on_node =
        event->kind != EVENT_STEP && event->kind != EVENT_CONVERGE && event->kind != EVENT_EXPECT;
    if (is_on_node)
        text = arena_printf(arena, "%s: %s", line->sheet->run->topology.names[event->node], text);
    double room = fmin(canvas_text_width(text), MOST_WIDTH), width = 0.78 * room + 10;
    bool goes_left = x + width >= CANVAS_WIDE;
    while (row < row_count && !claim(layout->taken[row], (size_t)(goes_left ? x - width : x),
                                     (size_t)(goes_left ? x : x + width)))
        row++;
    if (row == row_count)
        return false;
    double y = -5 - ROW_HEIGHT * (double)row;
    html_printf(&layout->flags.markup,
                "<path d=\"M%.1f %.1fV%.1f\" stroke=\"currentColor\" stroke-dasharray=\"2 2\" "
                "opacity=\".5\"/>",
                x, y - 9,
                is_on_node ? timeline_middle(line, event->node)
                           : (double)line->lane_count * line->lane_height);
    canvas_text(&layout->labels, goes_left ? x - 4 : x + 4, y, goes_left ? "end" : "start", room,
                text);
    layout->flags.height = fmax(layout->flags.height, 10 - y);
    return true;
}

struct flags timeline_flags(const struct lane_chart *line)
{
    static const enum colour colours[RANK_NONE] = {COLOUR_RED, COLOUR_GREY, COLOUR_BLUE,
                                                   COLOUR_GREEN};
    struct layout *layout = arena_new(line->sheet->arena, 1, sizeof *layout);
    struct buffer *markup = &layout->flags.markup;
    layout->line = line;
    markup->allocator = layout->labels.allocator = &line->sheet->arena->allocator;
    size_t faults = 0;
    for (size_t i = 0; i < line->event_count; i++)
        faults += rank_of(line, timeline_event(line, i)) == RANK_FAULT;
    for (enum rank rank = 0; rank < RANK_NONE; rank++) {
        size_t rows = rank == RANK_CONVERGE                                ? 1
                      : rank == RANK_FAULT && faults > MOST_FLAGGED_FAULTS ? 0
                                                                           : ROW_COUNT;
        canvas_colour(markup, colours[rank]);
        canvas_colour(&layout->labels, colours[rank]);
        for (size_t i = 0; i < line->event_count; i++) {
            const struct history_event *event = timeline_event(line, i);
            if (rank_of(line, event) == rank && !place_flag(layout, event, rows))
                layout->flags.missed += rank <= RANK_FAULT;
        }
        html_printf(markup, "</g>");
        html_printf(&layout->labels, "</g>");
    }
    html_printf(markup, "<g class=\"halo\" font-size=\"11\" stroke=\"#fff\" stroke-width=\"3\" "
                        "paint-order=\"stroke\">");
    buffer_append_text(markup, buffer_text(&layout->labels));
    html_printf(markup, "</g>\n");
    return layout->flags;
}
