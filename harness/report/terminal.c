#include "harness/report/terminal.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/text.h"

static bool quiet, has_open_line;

bool terminal_is_interactive(FILE *stream)
{
    const char *type = getenv("TERM");
    return isatty(fileno(stream)) && type && *type && strcmp(type, "dumb") != 0;
}

size_t terminal_columns(FILE *stream)
{
    struct winsize size;
    return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col >= 20 ? size.ws_col : 100;
}

const char *terminal_style(FILE *stream, enum style style)
{
    static const char *const codes[] = {
        [STYLE_PLAIN] = "\033[0m", [STYLE_BOLD] = "\033[1m",   [STYLE_DIM] = "\033[2m",
        [STYLE_GOOD] = "\033[32m", [STYLE_BAD] = "\033[1;31m", [STYLE_DOUBTFUL] = "\033[33m",
    };
    const char *refusal = getenv("NO_COLOR");
    return terminal_is_interactive(stream) && !(refusal && refusal[0]) ? codes[style] : "";
}

const char *terminal_verdict_style(FILE *stream, enum verdict verdict)
{
    static const enum style styles[] = {[VERDICT_PASS] = STYLE_GOOD,
                                        [VERDICT_FAIL] = STYLE_BAD,
                                        [VERDICT_UNKNOWN] = STYLE_DOUBTFUL,
                                        [VERDICT_SKIPPED] = STYLE_DIM};
    return terminal_style(stream, styles[verdict]);
}

void terminal_set_quiet(bool is_quiet)
{
    quiet = is_quiet;
}

bool terminal_is_quiet(void)
{
    return quiet;
}

void terminal_note(const char *format, ...)
{
    if (quiet)
        return;
    terminal_clear_progress();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

bool terminal_shows_progress(void)
{
    return !quiet && terminal_is_interactive(stderr);
}

void terminal_cut(struct buffer *text, size_t columns)
{
    if (text->size <= columns)
        return;
    for (text->size = columns - 3; text->size > 0 && (text->data[text->size] & 0xc0) == 0x80;)
        text->size--;
    buffer_append_text(text, "...");
}

void terminal_progress(const char *format, ...)
{
    if (!terminal_shows_progress())
        return;
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    terminal_cut(&line, terminal_columns(stderr) - 1); /* one that wraps cannot be rewritten */
    fprintf(stderr, "\r%s\033[K", buffer_text(&line));
    buffer_free(&line);
    has_open_line = true;
}

void terminal_clear_progress(void)
{
    if (has_open_line)
        fputs("\r\033[K", stderr);
    has_open_line = false;
}

static bool needs_quotes(const char *word)
{
    for (const unsigned char *at = (const unsigned char *)word; *at; at++) {
        if (*at < 0x80 && !isalnum(*at) && !strchr("%+,-./:@_", *at))
            return true;
    }
    return false;
}

const char *terminal_path_word(struct arena *arena, const char *path)
{
    path = *path == '-' ? arena_printf(arena, "./%s", path) : path;
    bool is_printable = text_is_printable(path);
    if (is_printable && !needs_quotes(path))
        return path;
    /* Between $' and ', a shell undoes our escapes. */
    struct buffer word = {.allocator = &arena->allocator};
    buffer_append_text(&word, is_printable ? "'" : "$'");
    for (const char *at = is_printable ? path : text_escaped(word.allocator, bytes_of_text(path));
         *at; at++) {
        if (*at == '\'')
            buffer_append_text(&word, is_printable ? "'\\''" : "\\'");
        else
            buffer_append(&word, at, 1);
    }
    buffer_append_text(&word, "'");
    return buffer_text(&word);
}

static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

void terminal_print_table(FILE *stream, const char *const *cells, size_t rows, size_t columns,
                          size_t left_columns)
{
    size_t *widths = memory_new(NULL, columns * sizeof *widths);
    for (size_t row = 0; row < rows; row++)
        for (size_t i = 0; i < columns; i++)
            widths[i] = MAX(widths[i], width_of(cells[row * columns + i]));
    for (size_t row = 0; row < rows; row++) {
        fputs(terminal_style(stream, row ? STYLE_PLAIN : STYLE_DIM), stream);
        for (size_t i = 0; i < columns; i++) {
            const char *cell = cells[row * columns + i];
            int gap = (int)(widths[i] - width_of(cell));
            bool is_left = i < left_columns;
            fprintf(stream, "  %*s%s%*s", is_left ? 0 : gap, "", cell, is_left ? gap : 0, "");
        }
        fputc('\n', stream);
    }
    memory_free(NULL, widths);
}
