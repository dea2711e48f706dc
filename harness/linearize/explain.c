#include "harness/linearize/explain.h"

#include <string.h>

#include "base/text.h"
#include "harness/linearize/window.h"

enum {
    TIMELINE_COLUMNS = 42,
    MOST_COLUMNS_PER_INSTANT = 3,
    /* A longer text pushes the rest of its own line aside, and no other. */
    MOST_PADDING = 40,
};

static void count_things(struct buffer *to, size_t count, const char *thing)
{
    buffer_printf(to, "%zu %s%s", count, thing, count == 1 ? "" : "s");
}

static void explain_pass(struct buffer *to, const struct linear_result *result)
{
    count_things(to, result->operation_count, "operation");
    if (result->key_count > 1)
        buffer_printf(to, " on %zu keys", result->key_count);
    if (result->open_count)
        buffer_printf(to, ", %zu of them open", result->open_count);
}

static void explain_failure(struct buffer *to, const struct linear_result *result)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const struct linear_window *window = linear_window_of(result, &arena);
    buffer_printf(to, "%s by %s cannot be ordered; the longest order has %zu of ",
                  window->stuck->label, window->stuck->client, result->order_count);
    count_things(to, result->count, "operation");
    if (window->last_state)
        buffer_printf(to, " and leaves %s", window->last_state);
    if (window->spoiler)
        buffer_printf(to, "; it would fit there only before %s by %s", window->spoiler->label,
                      window->spoiler->client);
    arena_clear(&arena);
}

void linear_explain(struct buffer *to, const struct linear_result *result)
{
    if (result->verdict == LINEAR_PASS) {
        explain_pass(to, result);
        return;
    }
    if (result->key) {
        text_make_printable(to, bytes_of_text(result->key));
        buffer_append_text(to, ": ");
    }
    if (result->verdict == LINEAR_FAIL) {
        explain_failure(to, result);
        return;
    }
    buffer_printf(to, "the search reached its bound on %s; the longest order has %zu of ",
                  result->lacked_memory ? "memory" : "steps", result->order_count);
    count_things(to, result->count, "operation");
}

static size_t letters_in(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static void put_padded(struct buffer *to, const char *text, size_t width)
{
    buffer_printf(to, "%s%*s  ", text, (int)(width - MIN(width, letters_in(text))), "");
}

static void put_bar(struct buffer *to, const struct linear_window *window,
                    const struct window_bar *bar)
{
    size_t scale = MIN(TIMELINE_COLUMNS / window->instant_count, MOST_COLUMNS_PER_INSTANT);
    size_t width = window->instant_count * scale + 3;
    bool is_open = bar->operation->end == LINEAR_OPEN;
    uint8_t *line = memset(buffer_extend(to, width), ' ', width);
    memset(line + bar->from * scale, bar == window->stuck ? '=' : (is_open ? '.' : '-'),
           (bar->to - bar->from) * scale);
    line[bar->from * scale] = '|';
    line[bar->to * scale] = is_open ? '>' : '|';
}

void linear_timeline(struct buffer *to, const struct linear_result *result)
{
    if (result->verdict != LINEAR_FAIL)
        return;
    struct arena arena;
    arena_init(&arena, NULL);
    const struct linear_window *window = linear_window_of(result, &arena);
    const struct window_bar *end = window->bars + window->bar_count;
    size_t client_width = 0, label_width = 0;
    for (const struct window_bar *bar = window->bars; bar < end; bar++) {
        client_width = MAX(client_width, MIN(letters_in(bar->client), MOST_PADDING));
        label_width = MAX(label_width, MIN(letters_in(bar->label), MOST_PADDING));
    }
    for (const struct window_bar *bar = window->bars; bar < end; bar++) {
        buffer_append_text(to, "  ");
        put_padded(to, bar->client, client_width);
        put_padded(to, bar->label, label_width);
        put_bar(to, window, bar);
        buffer_printf(to, "%s\n", linear_window_fate(window, bar, &arena));
    }
    if (window->hidden_count)
        buffer_printf(to, "  (and %zu more at the same time)\n", window->hidden_count);
    arena_clear(&arena);
}
