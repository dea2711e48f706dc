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
