#include "harness/linearize/window.h"

#include "base/array.h"
#include "base/text.h"

#define SHOWN_CHANGES 3

struct framing {
    const struct linear_result *result;
    struct linear_window *window;
    struct arena *arena;
};

static const char *printable(struct arena *arena, struct bytes raw)
{
    return text_printable(&arena->allocator, raw);
}

static const char *label_of(const struct framing *framing, const struct linear_operation *operation)
{
    const struct linear_model *model = framing->result->model;
    struct buffer text = {.allocator = &framing->arena->allocator};
    if (!operation->label && model->show_operation)
        model->show_operation(&text, operation);
    else
        buffer_append_text(&text, operation->label ? operation->label : "an operation");
    return printable(framing->arena, buffer_bytes(&text));
}

static const char *text_of(const struct framing *framing, const struct linear_state *state)
{
    struct buffer text = {.allocator = &framing->arena->allocator};
    if (!framing->result->model->show_state)
        return NULL;
    framing->result->model->show_state(&text, framing->result->model, state);
    return printable(framing->arena, buffer_bytes(&text));
}

static struct window_bar *bar_of(struct linear_window *window,
                                 const struct linear_operation *operation)
{
    for (size_t i = 0; i < window->bar_count; i++) {
        if (window->bars[i].operation == operation)
            return &window->bars[i];
    }
    return NULL;
}

/* False if there is no room. */
static bool include(const struct framing *framing, const struct linear_operation *operation)
{
    struct linear_window *window = framing->window;
    if (!operation || bar_of(window, operation))
        return true;
    if (window->bar_count == WINDOW_MOST_BARS)
        return false;
    window->bars[window->bar_count++] = (struct window_bar){
        .operation = operation,
        .client = printable(framing->arena,
                            bytes_of_text(operation->client ? operation->client : "a client")),
        .label = label_of(framing, operation),
    };
    return true;
}

static void set_state(struct linear_state *state, uint64_t number, struct bytes bytes)
{
    state->number = number;
    state->bytes.size = 0;
    if (bytes.size)
        buffer_append(&state->bytes, bytes.data, bytes.size);
}

static bool changes(const struct linear_model *model, const struct linear_operation *operation)
{
    return !model->only_reads || !model->only_reads(operation);
}

/* Includes the operations around the last state that suited the stuck one, and gives the later. */
static const struct linear_operation *include_last_chance(const struct framing *framing)
{
    const struct linear_result *result = framing->result;
    const struct linear_model *model = result->model;
    const struct linear_operation *last_change = NULL, *maker = NULL, *spoiler = NULL;
    struct linear_state state = {0}, copy = {0};
    set_state(&state, model->initial_number, model->initial_bytes);
    for (size_t i = 0; i < result->order_count; i++) {
        if (!changes(model, result->order[i]))
            continue;
        set_state(&copy, state.number, buffer_bytes(&state.bytes));
        if (model->step(model, result->stuck, &copy)) {
            maker = last_change;
            spoiler = result->order[i];
        }
        last_change = result->order[i];
        model->step(model, last_change, &state);
    }
    /* The order may have been cut short by a bound, and then nothing need have spoilt it. */
    if (model->step(model, result->stuck, &state))
        maker = spoiler = NULL;
    buffer_free(&state.bytes);
    buffer_free(&copy.bytes);
    include(framing, maker);
    include(framing, spoiler);
    return spoiler;
}

static void include_end_of_order(const struct framing *framing)
{
    const struct linear_result *result = framing->result;
    size_t change_count = 0;
    for (size_t i = result->order_count; i-- > 0 && change_count < SHOWN_CHANGES;) {
        bool is_change = changes(result->model, result->order[i]);
        change_count += is_change;
        if (is_change || i + SHOWN_CHANGES >= result->order_count)
            include(framing, result->order[i]);
    }
}

/* A read can be what forces the order, so the last that ended before the stuck one is shown too. */
static void include_neighbours(const struct framing *framing)
{
    const struct linear_result *result = framing->result;
    const struct linear_operation *stuck = result->stuck, *previous = NULL;
    for (size_t i = 0; i < result->count; i++) {
        const struct linear_operation *operation = result->operations[i];
        if (operation->end < stuck->start && (!previous || operation->end > previous->end))
            previous = operation;
    }
    include(framing, previous);
    for (size_t i = 0; i < result->count; i++) {
        const struct linear_operation *operation = result->operations[i];
        if (operation->end != LINEAR_OPEN && operation->start <= stuck->end &&
            operation->end >= stuck->start)
            framing->window->hidden_count += !include(framing, operation);
    }
}

static void note_places(const struct framing *framing)
{
    const struct linear_result *result = framing->result;
    struct linear_state state = {0};
    set_state(&state, result->model->initial_number, result->model->initial_bytes);
    for (size_t i = 0; i < result->order_count; i++) {
        result->model->step(result->model, result->order[i], &state);
        struct window_bar *bar = bar_of(framing->window, result->order[i]);
        if (bar) {
            bar->place = i + 1;
            bar->state = text_of(framing, &state);
        }
    }
    framing->window->last_state = text_of(framing, &state);
    buffer_free(&state.bytes);
}

static int by_start(const void *one, const void *other)
{
    const struct linear_operation *a = ((const struct window_bar *)one)->operation;
    const struct linear_operation *b = ((const struct window_bar *)other)->operation;
    return a->start != b->start ? COMPARE(a->start, b->start) : COMPARE(a, b);
}

/* How many of the starts and ends come before this one. In a tie, starts come first, so that bars
 * overlap if and only if their operations do. */
static size_t rank_of(const struct linear_window *window, size_t index, bool is_end)
{
    const struct linear_operation *own = window->bars[index].operation;
    int64_t time = is_end ? own->end : own->start;
    size_t rank = 0;
    for (size_t i = 0; i < window->bar_count; i++) {
        const struct linear_operation *other = window->bars[i].operation;
        rank += other->start < time || (other->start == time && (is_end || i < index));
        if (other->end != LINEAR_OPEN)
            rank += other->end < time || (other->end == time && is_end && i < index);
    }
    return rank;
}

const struct linear_window *linear_window_of(const struct linear_result *result,
                                             struct arena *arena)
{
    struct linear_window *window = arena_new(arena, 1, sizeof *window);
    struct framing framing = {result, window, arena};
    include(&framing, result->stuck);
    const struct linear_operation *spoiler = include_last_chance(&framing);
    include_end_of_order(&framing);
    include_neighbours(&framing);
    array_sort(window->bars, window->bar_count, sizeof *window->bars, by_start);
    window->stuck = bar_of(window, result->stuck);
    window->spoiler = bar_of(window, spoiler);
    note_places(&framing);
    for (size_t i = 0; i < window->bar_count; i++) {
        window->bars[i].from = rank_of(window, i, false);
        window->bars[i].to = rank_of(window, i, true);
        window->instant_count += window->bars[i].operation->end == LINEAR_OPEN ? 1 : 2;
    }
    return window;
}

const char *linear_window_fate(const struct linear_window *window, const struct window_bar *bar,
                               struct arena *arena)
{
    if (!bar->place)
        return bar == window->stuck ? "cannot be ordered" : "not placed";
    if (!bar->state)
        return arena_printf(arena, "#%zu", bar->place);
    return arena_printf(arena, "#%zu, leaves %s", bar->place, bar->state);
}
