#include "harness/linearize/spares.h"

#include <string.h>

const struct spares spares_at_first = {.valid_until = INT64_MIN};

/* Members of a kind start in the order of their numbers, so one joins its run at the end. */
static void add(const struct linear_problem *problem, struct spares *spares, uint32_t number)
{
    struct spare_run *runs = spares->runs;
    uint32_t at = spares->run_count;
    while (at > 0 && runs[at - 1].first > number)
        at--;
    if (at > 0 && problem->open[runs[at - 1].first].kind == problem->open[number].kind) {
        runs[at - 1].end++;
        return;
    }
    memmove(runs + at + 1, runs + at, (spares->run_count++ - at) * sizeof *runs);
    runs[at] = (struct spare_run){number, number + 1};
}

const struct spares *spares_at(const struct linear_problem *problem, const struct spares *spares,
                               int64_t time, struct arena *arena)
{
    if (time <= spares->valid_until && spares != &spares_at_first)
        return spares;
    uint32_t started = spares->started;
    while (started < problem->open_count && problem->open_starts[started].time <= time)
        started++;
    struct spares *later = arena_new(
        arena, 1, spares_size(spares) + (started - spares->started) * sizeof(struct spare_run));
    memcpy(later, spares, spares_size(spares));
    while (later->started < started)
        add(problem, later, problem->open_starts[later->started++].number);

    later->valid_until =
        started < problem->open_count ? problem->open_starts[started].time - 1 : LINEAR_OPEN;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < later->run_count; i++) {
        int64_t matters_until = problem->open[later->runs[i].first].hint.matters_until;
        if (matters_until >= time) {
            later->runs[kept++] = later->runs[i];
            later->valid_until = MIN(later->valid_until, matters_until);
        }
    }
    later->run_count = kept;
    return later;
}

void spares_take(struct spares *to, const struct spares *from, uint32_t run)
{
    memcpy(to, from, spares_size(from));
    if (++to->runs[run].first == to->runs[run].end)
        memmove(to->runs + run, to->runs + run + 1, (--to->run_count - run) * sizeof *to->runs);
}

size_t spares_size(const struct spares *spares)
{
    return sizeof *spares + spares->run_count * sizeof *spares->runs;
}

/* At one time, the runs of one kind have the same end. */
bool spares_cover(const struct spares *more, const struct spares *fewer)
{
    if (more == fewer)
        return true;
    if (more->run_count < fewer->run_count)
        return false;
    const struct spare_run *run = more->runs, *end = run + more->run_count;
    for (uint32_t i = 0; i < fewer->run_count; i++) {
        while (run < end && run->end < fewer->runs[i].end)
            run++;
        if (run == end || run->first > fewer->runs[i].first)
            return false;
    }
    return true;
}
