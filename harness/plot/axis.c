#include "harness/plot/axis.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "base/macros.h"

#define FOLD_PIXELS 16.0
#define SLACK 1e-9

static double transform(const struct scale *scale, double value)
{
    return scale->axis->kind == AXIS_LOG ? log(value) : -log1p(-value);
}

double scale_place(const struct scale *scale, double value)
{
    value = fmin(fmax(value, scale->values.from), scale->values.to);
    if (scale->knot_count == 0) {
        double low = transform(scale, scale->values.from);
        double share = (transform(scale, value) - low) / (transform(scale, scale->values.to) - low);
        return scale->pixels.from + share * (scale->pixels.to - scale->pixels.from);
    }
    const struct knot *knot = scale->knots;
    while (value > knot[1].value)
        knot++;
    double width = knot[1].value - knot->value;
    return knot->pixel +
           (width > 0 ? (value - knot->value) / width : 0) * (knot[1].pixel - knot->pixel);
}

double scale_value_at(const struct scale *scale, double pixel)
{
    const struct knot *knot = scale->knots;
    while (knot + 2 < scale->knots + scale->knot_count && pixel > knot[1].pixel)
        knot++;
    return knot->value +
           (pixel - knot->pixel) / (knot[1].pixel - knot->pixel) * (knot[1].value - knot->value);
}

static void add_tick(struct scale *scale, double value, struct quantity label)
{
    bool is_inside = value >= scale->values.from - fabs(value) * SLACK &&
                     value <= scale->values.to + fabs(value) * SLACK;
    if (is_inside && scale->tick_count < AXIS_MOST_TICKS)
        scale->ticks[scale->tick_count++] = (struct tick){scale_place(scale, value), label};
}

/* The least round step that is not below `rough`, in the multiple that suits `largest`. */
static double round_step(double rough, double largest, enum unit unit)
{
    double size = quantity_multiple(largest, unit).size;
    double power = pow(10, floor(log10(rough / size))) * size, ratio = rough / power - SLACK;
    double step = power * (ratio <= 1 ? 1 : ratio <= 2 ? 2 : ratio <= 5 ? 5 : 10);
    return unit == UNIT_COUNT || unit == UNIT_BYTES ? fmax(step, 1) : step;
}

static struct quantity label_at(double value, double step, double largest, enum unit unit)
{
    struct multiple multiple = quantity_multiple(largest, unit);
    return fabs(value) < step * SLACK
               ? (struct quantity){"0"}
               : quantity_in(value, multiple, (int)ceil(-log10(step / multiple.size) - SLACK));
}

/* Half of the room goes to the stretches between folds by their length, and half evenly, so that a
 * brief one can be seen beside a long one. */
static void lay_knots(struct scale *scale)
{
    const struct axis *axis = scale->axis;
    assert(axis->fold_count <= AXIS_MOST_FOLDS);
    double length = scale->values.to - scale->values.from;
    double room = scale->pixels.to - scale->pixels.from - FOLD_PIXELS * (double)axis->fold_count;
    for (size_t i = 0; i < axis->fold_count; i++)
        length -= axis->folds[i].to - axis->folds[i].from;
    struct knot knot = {scale->values.from, scale->pixels.from};
    for (size_t i = 0; i <= axis->fold_count; i++) {
        double end = i < axis->fold_count ? axis->folds[i].from : scale->values.to;
        double even = 1 / (double)(axis->fold_count + 1);
        double share = length > 0 ? ((end - knot.value) / length + even) / 2 : even;
        scale->knots[scale->knot_count++] = knot;
        knot = (struct knot){end, knot.pixel + room * share};
        scale->knots[scale->knot_count++] = knot;
        if (i < axis->fold_count)
            knot = (struct knot){axis->folds[i].to, knot.pixel + FOLD_PIXELS};
    }
}

static void tick_stretch(struct scale *scale, const struct knot *knot, double spacing)
{
    enum unit unit = scale->axis->unit;
    bool follows_fold = knot != scale->knots;
    double origin = follows_fold ? knot->value : 0;
    double from = knot->value - origin, to = knot[1].value - origin;
    double largest = fmax(fabs(from), fabs(to)), room = fabs(knot[1].pixel - knot->pixel);
    if (follows_fold)
        add_tick(scale, origin, quantity(origin, unit));
    if (to <= from)
        return;
    double step = round_step((to - from) * spacing / room, largest, unit);
    for (int i = follows_fold; i < AXIS_MOST_TICKS; i++) {
        double value = (ceil(from / step - SLACK) + i) * step;
        bool meets_fold = knot + 2 < scale->knots + scale->knot_count &&
                          (to - value) / (to - from) * room < spacing / 2;
        if (value > to + step * SLACK || (meets_fold && i > 0))
            break;
        struct quantity label;
        snprintf(label.text, sizeof label.text, "%s%.40s", follows_fold ? "+" : "",
                 label_at(value, step, largest, unit).text);
        add_tick(scale, origin + value, label);
    }
}

static void fit_linear(struct scale *scale, struct span data, bool is_fixed, double spacing)
{
    const struct axis *axis = scale->axis;
    if (!is_fixed) {
        if (!axis->tight || data.from == data.to)
            data = (struct span){fmin(data.from, 0), fmax(data.to, 0)};
        if (data.from == data.to)
            data.to = 1;
        double room = fabs(scale->pixels.to - scale->pixels.from);
        double step = round_step((data.to - data.from) * spacing / room,
                                 fmax(fabs(data.from), fabs(data.to)), axis->unit);
        data = (struct span){floor(data.from / step + SLACK) * step,
                             ceil(data.to / step - SLACK) * step};
        /* Rounding outwards must not make the step coarser than the one that it was done for. */
        spacing = fmin(spacing, room * step / (data.to - data.from));
    }
    scale->values = data;
    lay_knots(scale);
    for (size_t i = 0; i < scale->knot_count; i += 2)
        tick_stretch(scale, &scale->knots[i], spacing);
}

/* Powers of ten, or for sizes of four; with the 2 and the 5 between them if there is room. */
static void fit_log(struct scale *scale, struct span data, bool is_fixed, double spacing)
{
    enum unit unit = scale->axis->unit;
    double base = unit == UNIT_BYTES || unit == UNIT_BYTES_PER_SECOND ? 4 : 10;
    data.to = data.to > 0 ? data.to : base;
    data.from = data.from > 0 ? data.from : data.to / base;
    double margin = data.to / data.from < 3 ? 2 : 1.25;
    scale->values = is_fixed ? data : (struct span){data.from / margin, data.to * margin};
    int first = (int)floor(log(scale->values.from) / log(base));
    int last = (int)ceil(log(scale->values.to) / log(base));
    double per_power = fabs(scale->pixels.to - scale->pixels.from) * log(base) /
                       log(scale->values.to / scale->values.from);
    int stride = (int)ceil(0.7 * spacing / per_power);
    for (int power = first; power <= last; power++) {
        for (int digit = 1; power % stride == 0 && digit < (last - first < 6 ? base : 2); digit++) {
            double value = digit * pow(base, power);
            bool is_named = digit == 1 || ((digit == 2 || digit == 5) && per_power > 2.2 * spacing);
            add_tick(scale, value, is_named ? quantity(value, unit) : (struct quantity){""});
        }
    }
}

static void fit_tail(struct scale *scale, struct span data)
{
    static const double shares[] = {0, 0.5, 0.9, 0.99, 0.999, 0.9999};
    size_t last = 2;
    while (last + 1 < COUNT_OF(shares) && shares[last] < data.to - SLACK)
        last++;
    scale->values = (struct span){0, shares[last]};
    for (size_t i = 0; i <= last; i++)
        add_tick(scale, shares[i], quantity_in(shares[i], quantity_multiple(1, UNIT_SHARE), 2));
}

static void fit_categories(struct scale *scale, double spacing)
{
    size_t count = scale->axis->category_count;
    scale->values = (struct span){-0.5, (double)count - 0.5};
    lay_knots(scale);
    double room = fabs(scale->pixels.to - scale->pixels.from);
    size_t stride = (size_t)ceil((double)count * spacing / 2 / room);
    for (size_t i = 0; i < count; i += stride) {
        struct quantity label;
        snprintf(label.text, sizeof label.text, "%s", scale->axis->categories[i]);
        add_tick(scale, (double)i, label);
    }
}

void scale_fit(struct scale *scale, const struct axis *axis, struct span data, struct span pixels,
               double spacing)
{
    *scale = (struct scale){.axis = axis, .pixels = pixels};
    bool is_fixed = axis->range.from < axis->range.to;
    if (is_fixed)
        data = axis->range;
    else if (data.from > data.to)
        data = (struct span){0, 0};
    if (axis->category_count > 0)
        fit_categories(scale, spacing);
    else if (axis->kind == AXIS_LOG)
        fit_log(scale, data, is_fixed, spacing);
    else if (axis->kind == AXIS_TAIL)
        fit_tail(scale, data);
    else
        fit_linear(scale, data, is_fixed, spacing);
}
