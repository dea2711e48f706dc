#include "harness/report/terminal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

bool terminal_is_interactive(FILE *stream)
{
    const char *type = getenv("TERM");
    return isatty(fileno(stream)) && type && strcmp(type, "dumb") != 0;
}

size_t terminal_columns(FILE *stream)
{
    struct winsize size;
    return ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col >= 40 ? size.ws_col : 100;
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
