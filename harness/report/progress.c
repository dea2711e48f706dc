#include "harness/report/progress.h"

#include <inttypes.h>

#include "base/units.h"
#include "harness/report/terminal.h"

enum {
    TIME_COLUMNS = 10
};

static void describe(struct buffer *to, const struct progress *progress, const struct step *step)
{
    if (step)
        step_format(to, step, progress->topology);
    else
        buffer_append_text(to, "lift all faults, settle and collect garbage");
    terminal_cut(to, terminal_columns(stderr) - TIME_COLUMNS - 3);
}

static void print_note(enum style style, const char *text)
{
    terminal_note("%*s  %s%s%s", TIME_COLUMNS, "", terminal_style(stderr, style), text,
                  terminal_style(stderr, STYLE_PLAIN));
}

static void step_began(void *context, const struct step *step)
{
    if (!terminal_shows_progress())
        return;
    struct buffer text = {0};
    describe(&text, context, step);
    terminal_progress("%*s  %s", TIME_COLUMNS, "...", buffer_text(&text));
    buffer_free(&text);
}

static void step_ended(void *context, const struct step *step, int64_t took_ns, const char *why)
{
    struct buffer time = {0}, text = {0};
    if (took_ns > 0)
        units_show_duration(&time, took_ns);
    describe(&text, context, step);
    terminal_note("%s%*s%s  %s", terminal_style(stderr, STYLE_DIM), TIME_COLUMNS,
                  buffer_text(&time), terminal_style(stderr, STYLE_PLAIN), buffer_text(&text));
    buffer_free(&time);
    buffer_free(&text);
    if (why)
        print_note(STYLE_BAD, why);
}

static void warn(void *context, const char *text)
{
    (void)context;
    struct buffer note = {0};
    buffer_printf(&note, "note: %s", text);
    print_note(STYLE_DOUBTFUL, buffer_text(&note));
    buffer_free(&note);
}

void progress_begin(struct progress *progress, const struct scenario *scenario, const char *mode,
                    struct run_settings *settings)
{
    *progress = (struct progress){.topology = &scenario->topology};
    settings->runner.context = progress;
    settings->runner.warn = warn;
    settings->step_began = step_began;
    settings->step_ended = step_ended;
    size_t count = scenario->topology.node_count;
    terminal_note("%s%s%s: %zu node%s, %s, seed %" PRIu64, terminal_style(stderr, STYLE_BOLD),
                  scenario->name, terminal_style(stderr, STYLE_PLAIN), count, count == 1 ? "" : "s",
                  mode, settings->runner.seed);
}
