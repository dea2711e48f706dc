#include "harness/client/errand.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>

#include "base/system/clock.h"
#include "base/system/interrupt.h"
#include "base/text.h"
#include "harness/plot/quantity.h"
#include "harness/report/terminal.h"

#define SHOW_EVERY_NS (100 * MILLISECOND)

bool errand_begin(struct errand *errand, struct arena *arena, struct error *error)
{
    *errand = (struct errand){.arena = arena,
                              .interrupt_fd = interrupt_catch(error),
                              .began_ns = clock_steady_ns(),
                              .next_show_ns = NEVER};
    /* A limit on the size of files is then an error like any other. */
    signal(SIGXFSZ, SIG_IGN);
    if (terminal_shows_progress())
        errand->next_show_ns = errand->began_ns + SHOW_EVERY_NS;
    return errand->interrupt_fd >= 0;
}

void errand_end(void)
{
    terminal_clear_progress();
    interrupt_release();
}

static struct quantity rate(const struct errand *errand, int64_t took_ns)
{
    return quantity((double)errand->done_bytes * SECOND / (double)MAX(took_ns, 1),
                    UNIT_BYTES_PER_SECOND);
}

static void show(struct errand *errand, int64_t now_ns)
{
    struct buffer line = {0};
    uint64_t done = errand->done_bytes, total = errand->total_bytes;
    if (total >= done && total > 0)
        buffer_printf(&line, "%3d%%  %s of ", (int)(100.0 * (double)done / (double)total),
                      quantity((double)done, UNIT_BYTES).text);
    if (done || total)
        buffer_printf(&line, "%s  %s  ", quantity((double)MAX(done, total), UNIT_BYTES).text,
                      rate(errand, now_ns - errand->began_ns).text);
    text_escape(&line, bytes_of_text(errand->path));
    terminal_progress("%s", buffer_text(&line));
    buffer_free(&line);
    errand->next_show_ns = now_ns + SHOW_EVERY_NS;
}

bool errand_go_on(struct errand *errand, struct error *error)
{
    int64_t now_ns = clock_steady_ns();
    if (errand->path && now_ns >= errand->next_show_ns)
        show(errand, now_ns);
    return interrupt_check(error);
}

bool errand_wait(struct errand *errand, int fd, short events, int timeout_ms, bool *is_ready,
                 struct error *error)
{
    struct pollfd sources[] = {{.fd = fd, .events = events},
                               {.fd = errand->interrupt_fd, .events = POLLIN}};
    *is_ready = poll(sources, COUNT_OF(sources), timeout_ms) > 0 && sources[0].revents;
    return errand_go_on(errand, error);
}

void errand_skip(struct errand *errand, const char *path, const char *reason)
{
    terminal_clear_progress();
    fprintf(stderr, "warning: skipped %s: %s\n", errand_shown(errand, path), reason);
    *ARRAY_ADD(&errand->arena->allocator, &errand->skipped) = (struct skipped_path){path, reason};
}

void errand_summarise(const struct errand *errand, struct buffer *to)
{
    int64_t took_ns = clock_steady_ns() - errand->began_ns;
    buffer_printf(to, "%" PRIu64 " file%s, %s in %s, %s", errand->file_count,
                  errand->file_count == 1 ? "" : "s",
                  quantity((double)errand->done_bytes, UNIT_BYTES).text,
                  quantity((double)took_ns, UNIT_NANOSECONDS).text, rate(errand, took_ns).text);
}

const char *errand_shown(const struct errand *errand, const char *path)
{
    return text_escaped(&errand->arena->allocator, bytes_of_text(*path ? path : "/"));
}

bool errand_fail(const struct errand *errand, const char *path, int code, struct error *error)
{
    error_errno(error, code, "%s", errand_shown(errand, path));
    if (code == ENOENT || code == ENOTDIR || code == EISDIR || code == EACCES || code == ELOOP ||
        code == ENAMETOOLONG || code == EEXIST)
        error->kind = ERROR_INPUT;
    return false;
}
