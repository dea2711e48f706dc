/* What all pictures share: the frame, colours, marks, the legend and the axes. For those who draw a
 * kind of picture that plot.h does not. Sizes are in the SVG's own pixels. */
#pragma once

#include "harness/page/html.h"
#include "harness/plot/plot.h"

#define CANVAS_WIDE 1080.0
#define CANVAS_HALF 528.0
/* The same in every picture, so that those over one axis line up. */
#define CANVAS_LEFT 84.0
#define CANVAS_RIGHT 24.0
/* The room for a title, and for an x axis with its label. */
#define CANVAS_TITLE 26.0
#define CANVAS_FOOT 44.0
/* Between the labelled ticks of an x axis. */
#define CANVAS_X_SPACING 62.0

enum colour {
    COLOUR_BLUE = 1,
    COLOUR_RED,
    COLOUR_GREEN,
    COLOUR_PINK,
    COLOUR_AMBER,
    COLOUR_INDIGO,
    COLOUR_GREY,
    COLOUR_OLIVE,
    COLOUR_COUNT = COLOUR_OLIVE,
};

/* Opens a <figure> and its <svg>. */
void canvas_begin(struct buffer *to, const char *title, double width, double height);
void canvas_end(struct buffer *to, const char *caption);
/* Opens a <g> in which `currentColor` is this one. The palette repeats. */
void canvas_colour(struct buffer *to, unsigned colour);
/* The colour's own shape, in the current colour, with a text to show on hovering, or NULL. */
void canvas_marker(struct buffer *to, unsigned colour, double x, double y, const char *hint);
/* `anchor` is start, middle or end. A text that is wider than `room` is cut short. */
void canvas_text(struct buffer *to, double x, double y, const char *anchor, double room,
                 const char *text);
/* An estimate, since the font is the reader's. */
double canvas_text_width(const char *text);

/* Draws the named series' keys in rows from `top`, and gives their height. With `to` NULL, it only
 * measures. A series that is only a band has the key of a shade. */
double canvas_legend(struct buffer *to, const struct series *series, size_t count, double top,
                     double width);
/* With its grid and its folds, over the pixels from `top` to `bottom`. */
void canvas_x_axis(struct buffer *to, const struct scale *x, double top, double bottom);
void canvas_y_axis(struct buffer *to, const struct scale *y, double left, double right);
/* A tinted box in the current colour, at least a pixel wide. */
void canvas_shade(struct buffer *to, const struct scale *x, const struct shade *shade,
                  double opacity, double top, double bottom);
