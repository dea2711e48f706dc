#include "harness/report/progress.h"

#include <inttypes.h>

#include "base/units.h"
#include "harness/report/terminal.h"

enum {
    TIME_COLUMNS = 10
};

static void clear_line(struct progress *progress)
{
    if (progress->has_open_line)
        fputs("\r\033[K", progress->stream);
    progress->has_open_line = false;
}

/* Cut to the width, so that the line can be rewritten. */
static void print_step(struct progress *progress, const char *time, const struct step *step)
{
    FILE *stream = progress->stream;
    struct buffer text = {0};
    if (step)
        step_format(&text, step, progress->topology);
    else
        buffer_append_text(&text, "lift all faults, settle and collect garbage");
    size_t room = terminal_columns(stream) - TIME_COLUMNS - 3;
    if (text.size > room) {
        for (text.size = room - 3; (text.data[text.size] & 0xc0) == 0x80;)
            text.size--;
        buffer_append_text(&text, "...");
    }
    fprintf(stream, "%s%*s%s  %s", terminal_style(stream, STYLE_DIM), TIME_COLUMNS, time,
            terminal_style(stream, STYLE_PLAIN), buffer_text(&text));
    buffer_free(&text);
}

static void print_note(struct progress *progress, enum style style, const char *text)
{
    clear_line(progress);
    fprintf(progress->stream, "%*s  %s%s%s\n", TIME_COLUMNS, "",
            terminal_style(progress->stream, style), text,
            terminal_style(progress->stream, STYLE_PLAIN));
}

static void step_began(void *context, const struct step *step)
{
    struct progress *progress = context;
    if (!terminal_is_interactive(progress->stream))
        return;
    print_step(progress, "...", step);
    progress->has_open_line = true;
    fflush(progress->stream);
}

static void step_ended(void *context, const struct step *step, int64_t took_ns, const char *why)
{
    struct progress *progress = context;
    struct buffer time = {0};
    units_show_duration(&time, took_ns);
    clear_line(progress);
    print_step(progress, took_ns > 0 ? buffer_text(&time) : "", step);
    fputc('\n', progress->stream);
    buffer_free(&time);
    if (why)
        print_note(progress, STYLE_BAD, why);
}

static void warn(void *context, const char *text)
{
    struct buffer note = {0};
    buffer_printf(&note, "note: %s", text);
    print_note(context, STYLE_DOUBTFUL, buffer_text(&note));
    buffer_free(&note);
}

void progress_begin(struct progress *progress, FILE *stream, const struct scenario *scenario,
                    const char *mode, struct run_settings *settings)
{
    *progress = (struct progress){.stream = stream, .topology = &scenario->topology};
    settings->runner.context = progress;
    settings->runner.warn = warn;
    settings->step_began = step_began;
    settings->step_ended = step_ended;
    size_t count = scenario->topology.node_count;
    fprintf(stream, "%s%s%s: %zu node%s, %s, seed %" PRIu64 "\n",
            terminal_style(stream, STYLE_BOLD), scenario->name, terminal_style(stream, STYLE_PLAIN),
            count, count == 1 ? "" : "s", mode, settings->runner.seed);
}
