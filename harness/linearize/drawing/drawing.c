#include "harness/linearize/drawing/drawing.h"

#include "harness/linearize/window.h"
#include "harness/plot/canvas.h"

#define ROW_HEIGHT 24.0
#define BAR_HEIGHT 14.0
#define LABEL_LEFT 110.0
#define BARS_LEFT 340.0
#define FATE_LEFT (CANVAS_WIDE - 200)
#define GAP 14.0

static const struct series keys[] = {
    {.name = "in the longest order", .marks = MARK_BARS, .colour = COLOUR_BLUE},
    {.name = "cannot be ordered", .marks = MARK_BARS, .colour = COLOUR_RED},
    {.name = "not placed", .marks = MARK_BARS, .colour = COLOUR_GREY},
};

static double x_of(const struct linear_window *window, size_t instant)
{
    return BARS_LEFT +
           (FATE_LEFT - GAP - BARS_LEFT) * (double)instant / (double)window->instant_count;
}

static void draw_bar(struct buffer *to, const struct linear_window *window,
                     const struct window_bar *bar, double middle, struct arena *arena)
{
    double left = x_of(window, bar->from), right = x_of(window, bar->to);
    canvas_text(to, 0, middle + 4, "start", LABEL_LEFT - GAP, bar->client);
    canvas_colour(to, bar == window->stuck ? COLOUR_RED : bar->place ? COLOUR_BLUE : COLOUR_GREY);
    canvas_text(to, LABEL_LEFT, middle + 4, "start", BARS_LEFT - LABEL_LEFT - GAP, bar->label);
    if (bar->operation->end == LINEAR_OPEN)
        html_printf(to, "<path d=\"M%.1f %.1fH%.1fl7 7l-7 7H%.1fz\" opacity=\".35\"/>", left,
                    middle - BAR_HEIGHT / 2, right - 7, left);
    else
        html_printf(to,
                    "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.0f\" rx=\"3\" "
                    "opacity=\".85\"/>",
                    left, middle - BAR_HEIGHT / 2, right - left, BAR_HEIGHT);
    canvas_text(to, FATE_LEFT, middle + 4, "start", CANVAS_WIDE - FATE_LEFT,
                linear_window_fate(window, bar, arena));
    html_printf(to, "</g><path d=\"M0 %.1fH%.0f\" stroke=\"currentColor\" opacity=\".09\"/>\n",
                middle + ROW_HEIGHT / 2, CANVAS_WIDE);
}

/* The stuck operation would have to take effect within this band. */
static void draw_band(struct buffer *to, const struct linear_window *window, double top)
{
    double left = x_of(window, window->stuck->from);
    canvas_colour(to, COLOUR_RED);
    html_printf(
        to, "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" opacity=\".1\"/></g>\n",
        left, top, x_of(window, window->stuck->to) - left, (double)window->bar_count * ROW_HEIGHT);
}

void linear_draw(struct buffer *to, const struct linear_result *result)
{
    if (result->verdict != LINEAR_FAIL)
        return;
    struct arena arena;
    arena_init(&arena, NULL);
    const struct linear_window *window = linear_window_of(result, &arena);
    const char *title = arena_printf(&arena, "Operations that cannot be ordered%s%s",
                                     result->key ? ": " : "", result->key ? result->key : "");
    double top = CANVAS_TITLE + canvas_legend(NULL, keys, COUNT_OF(keys), 0, CANVAS_WIDE) + 4;
    canvas_begin(to, title, CANVAS_WIDE, top + (double)window->bar_count * ROW_HEIGHT + 4);
    canvas_legend(to, keys, COUNT_OF(keys), CANVAS_TITLE, CANVAS_WIDE);
    draw_band(to, window, top);
    for (size_t i = 0; i < window->bar_count; i++)
        draw_bar(to, window, &window->bars[i], top + ((double)i + 0.5) * ROW_HEIGHT, &arena);

    struct buffer caption = {.allocator = &arena.allocator};
    buffer_append_text(&caption, "Each bar runs from a request to its answer, in order but not to "
                                 "scale. An arrow got no answer. # is the place in the longest "
                                 "order.");
    if (window->hidden_count)
        buffer_printf(&caption, " Not shown: %zu more at the same time.", window->hidden_count);
    canvas_end(to, buffer_text(&caption));
    arena_clear(&arena);
}
