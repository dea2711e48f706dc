#include "harness/plot/canvas.h"

#include <math.h>

#define LETTER_WIDTH 6.6
#define LEGEND_ROW 18.0
#define LEGEND_MOST_WIDTH 300.0

/* Mostly Okabe and Ito's colours. */
static const struct {
    const char *colour, *shape;
} palette[COLOUR_COUNT] = {
    {"#0072b2", "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"},
    {"#d55e00", "m-2.7-2.7h5.4v5.4h-5.4z"},
    {"#009e73", "m0-3.8l3.6 6.4h-7.2z"},
    {"#cc79a7", "m0-3.8l3.8 3.8l-3.8 3.8l-3.8-3.8z"},
    {"#e69f00", "m0 3.8l3.6-6.4h-7.2z"},
    {"#5242a8", "m-3.8 0l6.4 3.6v-7.2z"},
    {"#59636e", "m3.8 0l-6.4 3.6v-7.2z"},
    {"#8c8a1e", "m-1-4h2v3h3v2h-3v3h-2v-3h-3v-2h3z"},
};

void canvas_begin(struct buffer *to, const char *title, double width, double height)
{
    html_printf(
        to,
        "<figure class=\"%s\"><svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" "
        "aria-label=\"%s\" viewBox=\"0 0 %.0f %.0f\" fill=\"currentColor\" font-size=\"12\" "
        "font-family=\"Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">\n"
        "<text y=\"15\" font-size=\"13.5\" font-weight=\"bold\">%s</text>\n",
        width > CANVAS_HALF ? "wide" : "half", title ? title : "plot", width, height, title);
}

void canvas_end(struct buffer *to, const char *caption)
{
    html_printf(to, "</svg>");
    if (caption)
        html_printf(to, "<figcaption>%s</figcaption>", caption);
    html_printf(to, "</figure>\n");
}

void canvas_colour(struct buffer *to, unsigned colour)
{
    unsigned index = (colour - 1) % COLOUR_COUNT;
    html_printf(to, "<g class=\"c%u\" color=\"%s\" fill=\"currentColor\">", index + 1,
                palette[index].colour);
}

void canvas_marker(struct buffer *to, unsigned colour, double x, double y, const char *hint)
{
    html_printf(to, "<path d=\"M%.1f %.1f%s\">", x, y, palette[(colour - 1) % COLOUR_COUNT].shape);
    if (hint)
        html_printf(to, "<title>%s</title>", hint);
    html_printf(to, "</path>");
}

static bool starts_letter(char byte)
{
    return (byte & 0xc0) != 0x80;
}

double canvas_text_width(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += starts_letter(*text);
    return (double)count * LETTER_WIDTH;
}

void canvas_text(struct buffer *to, double x, double y, const char *anchor, double room,
                 const char *text)
{
    html_printf(to, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
    if (canvas_text_width(text) <= room + 0.01) {
        html_printf(to, "%s</text>", text);
        return;
    }
    size_t size = 0;
    for (int left = (int)(room / LETTER_WIDTH) - 1; text[size]; size++) {
        if (starts_letter(text[size]) && left-- <= 0)
            break;
    }
    char *start = memory_copy(NULL, text, size);
    html_printf(to, "%s…<title>%s</title></text>", start, text);
    memory_free(NULL, start);
}

static void draw_key(struct buffer *to, unsigned marks, unsigned colour, double x, double y)
{
    canvas_colour(to, colour);
    if (marks & (MARK_BAND | MARK_BARS))
        html_printf(to, "<rect x=\"%.1f\" y=\"%.1f\" width=\"18\" height=\"10\" opacity=\"%s\"/>",
                    x, y - 5, marks & MARK_BARS ? ".85" : ".25");
    if (marks & (MARK_LINE | MARK_STEPS))
        html_printf(to,
                    "<path d=\"M%.1f %.1fh18\" stroke=\"currentColor\" stroke-width=\"1.8\" "
                    "stroke-dasharray=\"%s\"/>",
                    x, y, marks & MARK_DASHED ? "5 3" : "none");
    if (marks & MARK_POINTS)
        canvas_marker(to, colour, x + 9, y, NULL);
    html_printf(to, "</g>");
}

double canvas_legend(struct buffer *to, const struct series *series, size_t count, double top,
                     double width)
{
    double x = width, height = 0;
    for (size_t i = 0; i < count; i++) {
        if (!series[i].name)
            continue;
        double room = fmin(canvas_text_width(series[i].name), LEGEND_MOST_WIDTH);
        if (x + 23 + room > width) {
            x = CANVAS_LEFT;
            height += LEGEND_ROW;
        }
        if (to) {
            double y = top + height - 12;
            draw_key(to, series[i].marks, series[i].colour ? series[i].colour : (unsigned)i + 1, x,
                     y);
            canvas_text(to, x + 23, y + 4, "start", room, series[i].name);
        }
        x += 23 + room + 16;
    }
    return height;
}

static void draw_rule(struct buffer *to, double x, double y, double right, double down,
                      double opacity)
{
    html_printf(to, "<path d=\"M%.1f %.1fl%.1f %.1f\" stroke=\"currentColor\" opacity=\"%g\"/>", x,
                y, right, down, opacity);
}

static void draw_fold(struct buffer *to, const struct scale *x, const struct knot *knot, double top,
                      double bottom)
{
    double middle = (knot->pixel + knot[1].pixel) / 2;
    html_printf(
        to,
        "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" opacity=\".07\"/>"
        "<text class=\"fold\" transform=\"translate(%.1f %.1f)rotate(-90)\" font-size=\"10\" "
        "text-anchor=\"middle\" opacity=\".75\">%s skipped</text>",
        knot->pixel, top, knot[1].pixel - knot->pixel, bottom - top, middle + 3.5,
        (top + bottom) / 2, quantity(knot[1].value - knot->value, x->axis->unit).text);
    draw_rule(to, middle - 5, bottom + 4, 4, -8, 0.7);
    draw_rule(to, middle + 1, bottom + 4, 4, -8, 0.7);
}

void canvas_x_axis(struct buffer *to, const struct scale *x, double top, double bottom)
{
    double width = x->pixels.to - x->pixels.from;
    bool has_categories = x->axis->category_count > 0;
    for (const struct tick *tick = x->ticks; tick < x->ticks + x->tick_count; tick++) {
        draw_rule(to, tick->pixel, bottom, 0, tick->label.text[0] ? 5 : 3, 0.55);
        if (!tick->label.text[0])
            continue;
        if (!has_categories)
            draw_rule(to, tick->pixel, top, 0, bottom - top, 0.09);
        canvas_text(to, tick->pixel, bottom + 18, "middle",
                    has_categories ? width / (double)x->tick_count : width, tick->label.text);
    }
    for (size_t i = 1; i + 1 < x->knot_count; i += 2)
        draw_fold(to, x, &x->knots[i], top, bottom);
    draw_rule(to, x->pixels.from, bottom, width, 0, 0.55);
    if (x->axis->label)
        canvas_text(to, x->pixels.from + width / 2, bottom + 37, "middle", width, x->axis->label);
    html_printf(to, "\n");
}

void canvas_y_axis(struct buffer *to, const struct scale *y, double left, double right)
{
    for (const struct tick *tick = y->ticks; tick < y->ticks + y->tick_count; tick++) {
        draw_rule(to, left, tick->pixel, tick->label.text[0] ? -5 : -3, 0, 0.55);
        if (!tick->label.text[0])
            continue;
        draw_rule(to, left, tick->pixel, right - left, 0, 0.09);
        canvas_text(to, left - 8, tick->pixel + 4, "end", left, tick->label.text);
    }
    double height = y->pixels.from - y->pixels.to;
    draw_rule(to, left, y->pixels.to, 0, height, 0.55);
    if (y->axis->label) {
        html_printf(to, "<g transform=\"translate(11 %.1f)rotate(-90)\">",
                    y->pixels.to + height / 2);
        canvas_text(to, 0, 0, "middle", height + CANVAS_FOOT, y->axis->label);
        html_printf(to, "</g>\n");
    }
}

void canvas_shade(struct buffer *to, const struct scale *x, const struct shade *shade,
                  double opacity, double top, double bottom)
{
    double left = scale_place(x, shade->span.from);
    html_printf(to,
                "<rect class=\"shade\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                "opacity=\"%g\"><title>%s</title></rect>",
                left, top, fmax(scale_place(x, shade->span.to) - left, 1), bottom - top, opacity,
                shade->label);
}
