/* Where the runner meets its observer. With none, these cost nothing. */
#include "harness/run/calls.h"
#include "harness/run/disks.h"

bool runner_run_until(struct runner *runner, int64_t until_ns, struct error *error)
{
    struct cluster *cluster = runner->cluster;
    for (;;) {
        int64_t review_ns = MIN(runner->calls.review_ns, disks_review_ns(runner));
        int64_t stop_ns = MAX(MIN(until_ns, review_ns), runner_now_ns(runner));
        if (!(runner->observer ? observer_run_until(runner->observer, stop_ns, error)
                               : cluster->run_until(cluster, stop_ns, error)) ||
            !disks_review(runner, error))
            return false;
        if (review_ns == NEVER || runner_now_ns(runner) < review_ns)
            return true;
        calls_review(runner);
        if (cluster->is_roused || until_ns <= review_ns)
            return true;
    }
}

void runner_note_news(struct runner *runner)
{
    runner->news_count++;
    runner->cluster->is_roused = runner->awaits_news;
}

void runner_doubt(struct runner *runner, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    if (runner->observer)
        observer_warn(runner->observer, buffer_text(&text));
    else
        runner_warn(runner, "%s", buffer_text(&text));
    buffer_free(&text);
}

void runner_note_heal(struct runner *runner, const struct step *step)
{
    /* Only the versions of a folder show from outside when a heal has done its work. */
    if (!runner->observer || !runner->history.setup.has_database)
        return;
    struct buffer text = {0};
    step_format(&text, step, runner->topology);
    observer_note_heal(runner->observer, buffer_text(&text));
    buffer_free(&text);
}

bool runner_read_link(struct runner *runner, size_t from, size_t to, struct error *error)
{
    return !runner->observer || !topology_adjacent(runner->topology, from, to) ||
           observer_read_link(runner->observer, from, to, &runner_link(runner, from, to)->shape,
                              error);
}

bool runner_end_observing(struct runner *runner, struct error *error)
{
    if (!runner->observer)
        return true;
    size_t count = runner->topology->node_count;
    bool ok = true;
    for (size_t from = 0; from < count; from++) {
        uint64_t sent, received;
        runner_traffic(runner, from, &sent, &received);
        runner->settings.observations->wire_bytes += sent;
        for (size_t to = 0; ok && to < count; to++)
            ok = runner_read_link(runner, from, to, error);
    }
    observer_finish(runner->observer);
    return ok;
}
